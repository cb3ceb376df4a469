//! The values of a YAML or JSON model that can be written in more than one way.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{F64Deserializer, StrDeserializer};
use serde::de::{self, Deserialize, Deserializer, MapAccess};

use crate::input::excerpt;

/// A finite number that is not negative, with or without quotes.
#[derive(Clone, Copy)]
pub struct Amount(pub f64);

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_any(NumberVisitor { signed: false })
            .map(Self)
    }
}

/// As [`Amount`], of either sign.
#[derive(Clone, Copy)]
pub struct Signed(pub f64);

impl<'de> Deserialize<'de> for Signed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_any(NumberVisitor { signed: true })
            .map(Self)
    }
}

struct NumberVisitor {
    signed: bool,
}

impl de::Visitor<'_> for NumberVisitor {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<f64, E> {
        if !value.is_finite() {
            Err(E::custom(format!("must be a finite number, not {value}")))
        } else if value < 0.0 && !self.signed {
            Err(E::custom(format!("must not be negative, but is {value}")))
        } else {
            Ok(value)
        }
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<f64, E> {
        self.visit_f64(value as f64)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<f64, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        match text.trim().replace('_', "").parse() {
            Ok(value) => self.visit_f64(value),
            Err(_) => Err(E::custom(format!(
                "`{}` is not a number; write one such as 2000 or 0.25",
                excerpt(text, 40)
            ))),
        }
    }
}

/// One value for all classes, or one for each of some classes.
pub enum PerClass<T> {
    All(T),
    Named(Vec<(String, T)>),
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for PerClass<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PerClassVisitor(PhantomData))
    }
}

struct PerClassVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> de::Visitor<'de> for PerClassVisitor<T> {
    type Value = PerClass<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("one value for all classes, or {class: value, …}")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self::Value, E> {
        T::deserialize(F64Deserializer::new(value)).map(PerClass::All)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Self::Value, E> {
        self.visit_f64(value as f64)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self::Value, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        T::deserialize(StrDeserializer::new(text)).map(PerClass::All)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(PerClass::Named)
    }
}

/// For `deserialize_with` on an optional key: if it is there, it needs its value. Otherwise
/// `servers:` with the number forgotten would pass for one server.
pub fn given<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}
