//! Adds a matcher to a query's selectors, wherever that changes no other series of its answer.

use promql_parser::label::{MatchOp, Matcher};
use promql_parser::parser::{self, Expr, LabelModifier, VectorMatchCardinality};

use super::text::{any_of, is_label_name, parse, quote};

/// It stands in for the list, which is long enough to be slow to compile.
const PLACEHOLDER: &str = "loadcast-placeholder";

/// The query without the series whose `label` has one of `values`. None if no selector can be told.
pub fn excluding<'a>(
    query: &str,
    label: &str,
    values: impl IntoIterator<Item = &'a String>,
) -> Option<String> {
    let mut expr = parse(query).ok().filter(|_| is_label_name(label))?;
    push_down(&mut expr, label);
    let text = expr.to_string();
    // The printer does not get every string right.
    let is_faithful = parser::parse(&text).is_ok_and(|again| again == expr);
    let placeholder = format!("!={}", quote(PLACEHOLDER));
    (is_faithful && text.contains(&placeholder))
        .then(|| text.replace(&placeholder, &format!("!~{}", any_of(values))))
}

fn push_down(expr: &mut Expr, label: &str) {
    let matcher = || Matcher::new(MatchOp::NotEqual, label, PLACEHOLDER);
    let keeps = |modifier: &LabelModifier| {
        modifier.is_include() == modifier.labels().labels.iter().any(|name| name == label)
    };
    match expr {
        Expr::VectorSelector(selector) => selector.matchers.matchers.push(matcher()),
        Expr::MatrixSelector(matrix) => matrix.vs.matchers.matchers.push(matcher()),
        Expr::Paren(inner) => push_down(&mut inner.expr, label),
        Expr::Unary(inner) => push_down(&mut inner.expr, label),
        Expr::Subquery(inner) => push_down(&mut inner.expr, label),
        Expr::Aggregate(aggregate) => {
            let makes_labels = aggregate.op.to_string() == "count_values";
            if aggregate.modifier.as_ref().is_some_and(keeps) && !makes_labels {
                push_down(&mut aggregate.expr, label);
            }
        }
        Expr::Binary(binary) => {
            let modifier = binary.modifier.clone().unwrap_or_default();
            let is_matched = modifier.matching.as_ref().is_none_or(keeps);
            let is_copied = |labels: &promql_parser::label::Labels| {
                labels.labels.iter().any(|name| name == label)
            };
            let (left, right) = match &modifier.card {
                _ if is_matched => (true, true),
                VectorMatchCardinality::ManyToOne(copied) => (!is_copied(copied), false),
                VectorMatchCardinality::OneToMany(copied) => (false, !is_copied(copied)),
                _ => (false, false),
            };
            for (side, pushed) in [(&mut binary.lhs, left), (&mut binary.rhs, right)] {
                if pushed {
                    push_down(side, label);
                }
            }
        }
        Expr::Call(call) => {
            const OPAQUE: [&str; 4] = ["label_", "absent", "scalar", "info"];
            if !OPAQUE.iter().any(|name| call.func.name.starts_with(name)) {
                for argument in &mut call.args.args {
                    push_down(argument, label);
                }
            }
        }
        Expr::NumberLiteral(_) | Expr::StringLiteral(_) | Expr::Extension(_) => {}
    }
}

#[cfg(test)]
mod tests {
    use super::excluding;

    #[test]
    fn only_selectors_whose_label_reaches_the_answer_are_narrowed() {
        let narrowed = |query| {
            let text = excluding(query, "app", &["a.b".to_owned()]).unwrap_or_default();
            let parts: Vec<_> = text.split(r#"{app!~"a\\.b"}"#).collect();
            let names = parts[..parts.len() - 1].iter();
            names
                .filter_map(|before| before.chars().last())
                .collect::<String>()
        };
        for (query, selectors) in [
            ("sum by (app) (rate(x[5m])) / sum without (pod) (y)", "xy"),
            ("sum by (app) (x) / scalar(sum by (app) (y))", "x"),
            ("x / on () group_left () sum(y)", "x"),
            ("sum by (app) (x * on (pod) group_left (app) y)", ""),
            (r#"label_replace(x, "app", "$1", "job", "(.*)")"#, ""),
            ("topk(3, x)", ""),
        ] {
            assert_eq!(narrowed(query), selectors, "{query}");
        }
    }
}
