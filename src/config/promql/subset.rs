//! The part of PromQL that a `scrape` source evaluates. The rest is refused by name.

use promql_parser::label::{METRIC_NAME, MatchOp, Matcher};
use promql_parser::parser::{
    AggregateExpr, BinaryExpr, Call, Expr, LabelModifier, VectorMatchCardinality, VectorSelector,
};

use crate::input::Error;

#[derive(Clone, Debug)]
pub enum Expression {
    Number(f64),
    /// `vector(…)`: a scalar as a series without labels.
    Vector(Box<Expression>),
    /// `scalar(…)`: a lone series as a scalar.
    Scalar(Box<Expression>),
    Instant(Selector),
    /// The range is in seconds.
    Range(RangeFunction, Selector, f64),
    Aggregate(Aggregation, Grouping, Box<Expression>),
    Binary(Operator, Grouping, Box<[Expression; 2]>),
}

/// Matchers that must all hold, the metric's name among them.
#[derive(Clone, Debug, PartialEq)]
pub struct Selector(pub Vec<Matcher>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RangeFunction {
    Rate,
    Irate,
    Increase,
    OverTime(Aggregation),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aggregation {
    Sum,
    Avg,
    Max,
    Min,
    Count,
}

/// The labels that group an aggregation's series, or pair an operator's.
#[derive(Clone, Debug, PartialEq)]
pub enum Grouping {
    /// `by` or `on`.
    Only(Vec<String>),
    /// `without` or `ignoring`.
    Except(Vec<String>),
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Arithmetic(fn(f64, f64) -> f64),
    /// Keeps the points at which it holds.
    Comparison(fn(&f64, &f64) -> bool),
    And,
    Or,
    Unless,
}

fn unsupported<T>(what: impl std::fmt::Display) -> Result<T, Error> {
    Err(Error::new(format!(
        "a `scrape` source cannot evaluate {what}; it has selectors, rate, irate, increase, sum, \
         avg, max, min, count, their `_over_time` forms, scalar, vector, arithmetic, comparisons, \
         `and`, `or` and `unless`. A `prometheus` source takes any query"
    )))
}

/// Parses a query whose variables are filled in.
pub fn compile(query: &str) -> Result<Expression, Error> {
    expression(&super::text::parse(query)?)
}

fn expression(expr: &Expr) -> Result<Expression, Error> {
    match expr {
        Expr::NumberLiteral(number) => Ok(Expression::Number(number.val)),
        Expr::Paren(inner) => expression(&inner.expr),
        Expr::Unary(negated) => Ok(Expression::Binary(
            Operator::Arithmetic(|a, b| a * b),
            Grouping::Except(Vec::new()),
            Box::new([Expression::Number(-1.0), expression(&negated.expr)?]),
        )),
        Expr::VectorSelector(instant) => selector(instant).map(Expression::Instant),
        Expr::Call(call) => function(call),
        Expr::Aggregate(aggregate) => aggregated(aggregate),
        Expr::Binary(binary) => operation(binary),
        Expr::Subquery(_) => unsupported("a subquery"),
        Expr::MatrixSelector(_) => unsupported("a range outside a function"),
        Expr::StringLiteral(_) | Expr::Extension(_) => unsupported("a string"),
    }
}

fn selector(selector: &VectorSelector) -> Result<Selector, Error> {
    if selector.offset.is_some() {
        return unsupported("`offset`");
    }
    if selector.at.is_some() {
        return unsupported("`@`");
    }
    if !selector.matchers.or_matchers.is_empty() {
        return unsupported("`or` between matchers");
    }
    let name = selector
        .name
        .iter()
        .map(|name| Matcher::new(MatchOp::Equal, METRIC_NAME, name));
    Ok(Selector(
        name.chain(selector.matchers.matchers.clone()).collect(),
    ))
}

fn aggregation(name: &str) -> Option<Aggregation> {
    match name {
        "sum" => Some(Aggregation::Sum),
        "avg" => Some(Aggregation::Avg),
        "max" => Some(Aggregation::Max),
        "min" => Some(Aggregation::Min),
        "count" => Some(Aggregation::Count),
        _ => None,
    }
}

fn function(call: &Call) -> Result<Expression, Error> {
    let name = call.func.name;
    let [argument] = &call.args.args[..] else {
        return unsupported(format_args!("`{name}`"));
    };
    let function = match name {
        "vector" => return Ok(Expression::Vector(Box::new(expression(argument)?))),
        "scalar" => return Ok(Expression::Scalar(Box::new(expression(argument)?))),
        "rate" => RangeFunction::Rate,
        "irate" => RangeFunction::Irate,
        "increase" => RangeFunction::Increase,
        _ => match name.strip_suffix("_over_time").and_then(aggregation) {
            Some(aggregation) => RangeFunction::OverTime(aggregation),
            None => return unsupported(format_args!("`{name}`")),
        },
    };
    let Expr::MatrixSelector(matrix) = &**argument else {
        return unsupported("a subquery");
    };
    let range = matrix.range.as_secs_f64();
    Ok(Expression::Range(function, selector(&matrix.vs)?, range))
}

fn grouping(modifier: &LabelModifier) -> Grouping {
    match modifier {
        LabelModifier::Include(names) => Grouping::Only(names.labels.clone()),
        LabelModifier::Exclude(names) => Grouping::Except(names.labels.clone()),
    }
}

fn aggregated(aggregate: &AggregateExpr) -> Result<Expression, Error> {
    let Some(aggregation) = aggregation(&aggregate.op.to_string()) else {
        return unsupported(format_args!("`{}`", aggregate.op));
    };
    let grouping = aggregate
        .modifier
        .as_ref()
        .map_or(Grouping::Only(Vec::new()), grouping);
    let inner = Box::new(expression(&aggregate.expr)?);
    Ok(Expression::Aggregate(aggregation, grouping, inner))
}

fn operation(binary: &BinaryExpr) -> Result<Expression, Error> {
    let operator = match binary.op.to_string().as_str() {
        "+" => Operator::Arithmetic(|a, b| a + b),
        "-" => Operator::Arithmetic(|a, b| a - b),
        "*" => Operator::Arithmetic(|a, b| a * b),
        "/" => Operator::Arithmetic(|a, b| a / b),
        "%" => Operator::Arithmetic(|a, b| a % b),
        "^" => Operator::Arithmetic(f64::powf),
        "==" => Operator::Comparison(f64::eq),
        "!=" => Operator::Comparison(f64::ne),
        "<" => Operator::Comparison(f64::lt),
        "<=" => Operator::Comparison(f64::le),
        ">" => Operator::Comparison(f64::gt),
        ">=" => Operator::Comparison(f64::ge),
        "and" => Operator::And,
        "or" => Operator::Or,
        "unless" => Operator::Unless,
        other => return unsupported(format_args!("`{other}`")),
    };
    let modifier = binary.modifier.clone().unwrap_or_default();
    match modifier.card {
        VectorMatchCardinality::ManyToOne(_) => return unsupported("`group_left`"),
        VectorMatchCardinality::OneToMany(_) => return unsupported("`group_right`"),
        _ if modifier.return_bool => return unsupported("`bool`"),
        _ if modifier.fill_values != Default::default() => return unsupported("`fill`"),
        _ => {}
    }
    let matching = modifier
        .matching
        .as_ref()
        .map_or(Grouping::Except(Vec::new()), grouping);
    let sides = [expression(&binary.lhs)?, expression(&binary.rhs)?];
    Ok(Expression::Binary(operator, matching, Box::new(sides)))
}

impl Expression {
    /// Every selector in it, with its range in seconds, or zero where it has none.
    pub fn selectors(&self) -> Vec<(&Selector, f64)> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Instant(selector) => vec![(selector, 0.0)],
            Self::Range(_, selector, range) => vec![(selector, *range)],
            Self::Vector(inner) | Self::Scalar(inner) | Self::Aggregate(_, _, inner) => {
                inner.selectors()
            }
            Self::Binary(_, _, sides) => sides.iter().flat_map(Self::selectors).collect(),
        }
    }
}
