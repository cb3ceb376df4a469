//! Config values that can be written in more than one form.
//!
//! Each has a visitor of its own, because an untagged enum's error cannot say what was wrong.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::promql;
use crate::input::{Duration, parse_duration};

/// Implements `Deserialize` from what is expected and the visitor's methods.
macro_rules! deserialize_by {
    ($kind:ident, $entry:ident, $expected:literal, $($methods:tt)*) => {
        impl<'de> Deserialize<'de> for $kind {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Forms;

                impl<'de> Visitor<'de> for Forms {
                    type Value = $kind;

                    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                        f.write_str($expected)
                    }

                    $($methods)*
                }

                deserializer.$entry(Forms)
            }
        }
    };
}

/// A number, or a query or column that gives one.
#[derive(JsonSchema)]
#[schemars(untagged)]
pub enum NumberOrQuery {
    Number(f64),
    Query(String),
}

deserialize_by! {
    NumberOrQuery, deserialize_any, "a number or a query",

    fn visit_str<E: Error>(self, text: &str) -> Result<NumberOrQuery, E> {
        let number = text.trim().parse().map(NumberOrQuery::Number);
        Ok(number.unwrap_or_else(|_| NumberOrQuery::Query(text.to_owned())))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<NumberOrQuery, E> {
        Ok(NumberOrQuery::Number(number))
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<NumberOrQuery, E> {
        self.visit_f64(number as f64)
    }
}

/// A label's name, or a list of them.
#[derive(JsonSchema)]
#[schemars(untagged)]
pub enum Names {
    One(String),
    Several(Vec<String>),
}

impl Names {
    pub fn into_list(self) -> Vec<String> {
        match self {
            Self::One(name) => vec![name],
            Self::Several(names) => names,
        }
    }
}

deserialize_by! {
    Names, deserialize_any, "a name or a list of names",

    fn visit_str<E: Error>(self, name: &str) -> Result<Names, E> {
        Ok(Names::One(name.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, names: A) -> Result<Names, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(names)).map(Names::Several)
    }
}

/// A map of exact label values, or PromQL matchers such as `job=~"db.*"`.
#[derive(JsonSchema)]
#[schemars(untagged)]
pub enum Selector {
    Matchers(String),
    Exact(BTreeMap<String, String>),
}

impl Selector {
    /// As PromQL, without braces.
    pub fn matchers(self) -> Result<String, crate::input::Error> {
        match self {
            Self::Exact(labels) => Ok(promql::exact_matchers(&labels)),
            Self::Matchers(text) => promql::checked_matchers(&text),
        }
    }
}

deserialize_by! {
    Selector, deserialize_any, "label values such as {job: db}, or matchers in quotes",

    fn visit_str<E: Error>(self, matchers: &str) -> Result<Selector, E> {
        Ok(Selector::Matchers(matchers.to_owned()))
    }

    fn visit_map<A: MapAccess<'de>>(self, labels: A) -> Result<Selector, A::Error> {
        BTreeMap::deserialize(MapAccessDeserializer::new(labels)).map(Selector::Exact)
    }
}

/// A number of users to forecast: a total, or a map from class to users.
#[derive(Clone, Debug, PartialEq, JsonSchema)]
#[schemars(untagged)]
pub enum Users {
    Total(u32),
    /// In the order written.
    ByClass(#[schemars(with = "BTreeMap<String, u32>")] Vec<(String, u32)>),
}

deserialize_by! {
    Users, deserialize_any, "a whole number of users, or a map from class to users",

    fn visit_u64<E: Error>(self, users: u64) -> Result<Users, E> {
        self.visit_f64(users as f64)
    }

    fn visit_f64<E: Error>(self, users: f64) -> Result<Users, E> {
        if f64::from(users as u32) != users {
            return Err(E::custom(format!("{users} is not a whole number of users, or is too many")));
        }
        Ok(Users::Total(users as u32))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut classes: A) -> Result<Users, A::Error> {
        let entries = std::iter::from_fn(|| classes.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(Users::ByClass)
    }
}

/// A time ahead to forecast for.
#[derive(Clone, Debug, PartialEq)]
pub struct Horizon {
    /// As configured, such as `7d`.
    pub text: String,
    pub seconds: f64,
}

deserialize_by! {
    Horizon, deserialize_str, "a duration such as 7d",

    fn visit_str<E: Error>(self, text: &str) -> Result<Horizon, E> {
        let seconds = parse_duration(text).map_err(E::custom)?;
        Ok(Horizon { text: text.trim().to_owned(), seconds })
    }
}

impl JsonSchema for Horizon {
    fn schema_name() -> Cow<'static, str> {
        Duration::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Duration::json_schema(generator)
    }
}
