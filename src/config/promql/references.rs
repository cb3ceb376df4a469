//! The selectors that a query reads.

use promql_parser::label::Matcher;
use promql_parser::parser::Expr;
use promql_parser::util::{ExprVisitor, walk_expr};

use super::text::{label_name, parse, quote};

/// A selector as a query reads it.
pub struct Reference {
    /// As PromQL, without the range.
    pub selector: String,
    /// Seconds, where it is read over a range.
    pub range: Option<f64>,
    matchers: Vec<Matcher>,
}

impl Reference {
    /// Its matchers on these labels, without braces.
    pub fn matching(&self, labels: &[&str]) -> String {
        let is_on = |matcher: &&Matcher| labels.contains(&matcher.name.as_str());
        written(self.matchers.iter().filter(is_on), String::clone)
    }

    /// The selector with one more matcher.
    pub fn with(&self, matcher: &str) -> String {
        match self.selector.strip_suffix('}') {
            Some(open) => format!("{open},{matcher}}}"),
            None => format!("{}{{{matcher}}}", self.selector),
        }
    }
}

/// What a query reads; nothing, if it does not parse.
pub fn references(query: &str) -> Vec<Reference> {
    struct Collector(Vec<Reference>);

    impl ExprVisitor for Collector {
        type Error = std::convert::Infallible;

        fn pre_visit(&mut self, expr: &Expr) -> Result<bool, Self::Error> {
            let (selector, range) = match expr {
                Expr::VectorSelector(selector) => (selector, None),
                Expr::MatrixSelector(matrix) => (&matrix.vs, Some(matrix.range.as_secs_f64())),
                _ => return Ok(true),
            };
            let matchers = selector.matchers.matchers.clone();
            let name = selector.name.as_deref().unwrap_or_default();
            let selector = match matchers.is_empty() {
                true => name.to_owned(),
                false => format!("{name}{{{}}}", written(&matchers, String::clone)),
            };
            self.0.push(Reference {
                selector,
                range,
                matchers,
            });
            Ok(true)
        }
    }

    let mut collector = Collector(Vec::new());
    if let Ok(expr) = parse(query) {
        let Ok(_) = walk_expr(&mut collector, &expr);
    }
    collector.0
}

/// Matchers without braces, on other labels.
pub fn renamed_matchers(matchers: &str, rename: impl Fn(&String) -> String) -> Option<String> {
    let selector = references(&format!("metric{{{matchers}}}")).pop()?;
    Some(written(&selector.matchers, rename))
}

fn written<'a>(
    matchers: impl IntoIterator<Item = &'a Matcher>,
    rename: impl Fn(&String) -> String,
) -> String {
    let text = |Matcher { name, op, value }: &Matcher| {
        format!("{}{op}{}", label_name(&rename(name)), quote(value))
    };
    matchers.into_iter().map(text).collect::<Vec<_>>().join(",")
}
