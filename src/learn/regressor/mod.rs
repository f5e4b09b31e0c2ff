//! The kinds of regressor. To add one, write a module that implements [`Learner`], and list it in
//! `learners!` below. The study's reader, the schema, the search and the saved model follow.

pub mod blend;
pub mod boosting;
pub mod forest;
pub mod gp;
pub mod gru;
pub mod imputation;
mod learner;
pub mod mlp;
mod path;
pub mod pls;
pub mod polynomial;
pub mod ridge;
pub mod spectral;

pub use learner::{Kind, Learner, Problem, Stated, Trained};

use crate::Result;
use crate::model::Form;
use crate::progress::Task;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde::ser::{self, Serializer};
use serde::{Deserialize, Serialize};
use std::any::Any;

/// Makes `Recipe`, `kinds` and the serialisation of fitted forms from the list of learners.
macro_rules! learners {
    ($($variant:ident($learner:ty),)+) => {
        /// One way of making a regressor: a learner with its settings.
        #[derive(Debug, Clone, PartialEq, Serialize)]
        #[serde(tag = "kind", rename_all = "snake_case")]
        pub enum Recipe {
            $($variant($learner),)+
        }

        $(impl From<$learner> for Recipe {
            fn from(learner: $learner) -> Self {
                Self::$variant(learner)
            }
        })+

        impl Recipe {
            pub fn describe(&self) -> String {
                match self {
                    $(Self::$variant(learner) => learner.describe(),)+
                }
            }

            pub(super) fn noun(&self) -> &'static str {
                match self {
                    $(Self::$variant(learner) => learner.noun(),)+
                }
            }

            pub(super) fn takes_missing(&self) -> bool {
                match self {
                    $(Self::$variant(learner) => learner.takes_missing(),)+
                }
            }

            pub(super) fn needs_validation(&self) -> bool {
                match self {
                    $(Self::$variant(learner) => learner.needs_validation(),)+
                }
            }

            pub(super) fn holds_regressors(&self) -> bool {
                match self {
                    $(Self::$variant(_) => <$learner>::HOLDS_REGRESSORS,)+
                }
            }

            pub(super) fn keeps_validated_fit(&self) -> bool {
                match self {
                    $(Self::$variant(_) => <$learner>::KEEPS_VALIDATED_FIT,)+
                }
            }

            pub(super) fn steps(&self, rows: usize) -> usize {
                match self {
                    $(Self::$variant(learner) => learner.steps(rows),)+
                }
            }

            pub(super) fn members(&self) -> usize {
                match self {
                    $(Self::$variant(learner) => learner.members(),)+
                }
            }

            pub(super) fn train(
                &self,
                problem: &Problem,
                task: &dyn Task,
            ) -> Result<Trained<Box<dyn Form>>> {
                match self {
                    $(Self::$variant(learner) => learner.train(problem, task).map(Trained::boxed),)+
                }
            }
        }

        /// Every value that `train` can have.
        pub fn kinds() -> impl Iterator<Item = &'static Kind> {
            [$(<$learner>::KINDS),+].into_iter().flatten()
        }

        fn write_form<S: Serializer>(form: &dyn Any, serializer: S) -> Result<S::Ok, S::Error> {
            $(if let Some(fitted) = form.downcast_ref::<<$learner as Learner>::Fitted>() {
                return serializer.collect_map([(<$learner>::FORM, fitted)]);
            })+
            Err(ser::Error::custom("no learner has this form"))
        }

        fn read_form<'de, M: MapAccess<'de>>(
            name: &str,
            map: &mut M,
        ) -> Result<Box<dyn Form>, M::Error> {
            $(if name == <$learner>::FORM {
                return Ok(Box::new(map.next_value::<<$learner as Learner>::Fitted>()?));
            })+
            Err(de::Error::unknown_variant(name, &[$(<$learner>::FORM),+]))
        }
    };
}

learners! {
    Blend(blend::BlendSettings),
    Mlp(mlp::MlpSettings),
    Polynomial(polynomial::PolynomialSettings),
    Ridge(ridge::RidgeSettings),
    Pls(pls::PlsSettings),
    Boosting(boosting::BoostingSettings),
    Forest(forest::ForestSettings),
    Gp(gp::GpSettings),
    Gru(gru::GruSettings),
    Spectral(spectral::SpectralSettings),
    Imputation(imputation::ImputationSettings),
}

/// A saved form is a table with one key, its learner's `FORM`.
impl Serialize for dyn Form {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        write_form(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Box<dyn Form> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(FormVisitor)
    }
}

#[derive(Debug)]
struct FormVisitor;

impl<'de> Visitor<'de> for FormVisitor {
    type Value = Box<dyn Form>;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("the fitted form of a regressor")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        match map.next_key::<String>()? {
            Some(name) => read_form(&name, &mut map),
            None => Err(de::Error::invalid_length(0, &self)),
        }
    }
}

#[cfg(test)]
mod tests;
