//! The joint distribution of all the readings in a window. A systematic effect is common to them,
//! and a random one takes a new value in each (VIM 2.17 and 2.19).

use super::joint::{MOST_SOURCES, Term};
use super::window::lagged;
use super::{Effect, Input, Joint, Link, Source};
use crate::Result;
use crate::error::{bail, error};
use ndarray::Array2;
use std::collections::HashMap;

/// A source of one row's joint distribution, at one reading of the window.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Occurrence {
    source: usize,
    /// None for a systematic effect, which occurs once.
    lag: Option<usize>,
}

impl Joint {
    /// The inputs become the columns of a window of `names`, and after them come those that are
    /// not among `names`. An input without `earlier` values is steady.
    pub fn over_window(&self, names: &[String], lags: usize) -> Result<Self> {
        if lags == 0 {
            return Ok(self.clone());
        }
        self.refuse_mixed_correlation()?;
        let mut inputs = Vec::new();
        let mut terms = Vec::new();
        let mut occurrences = Vec::new();
        let mut places = HashMap::new();
        for (input, lag) in self.readings(names, lags)? {
            let reading = self.inputs[input].reading(lag);
            for term in self.terms.iter().filter(|term| term.input == input) {
                let component = &reading.components[term.component];
                let occurrence = Occurrence {
                    source: term.source,
                    lag: (component.effect == Effect::Random).then_some(lag),
                };
                let source = *places.entry(occurrence).or_insert_with(|| {
                    occurrences.push(occurrence);
                    occurrences.len() - 1
                });
                terms.push(Term {
                    input: inputs.len(),
                    component: term.component,
                    source,
                    weight: component.weight(reading.value),
                });
            }
            inputs.push(reading);
        }
        if occurrences.len() > MOST_SOURCES {
            bail!(
                "the window's readings have {} components, and the limit is {MOST_SOURCES}; \
                 combine each input's random ones, or lower `lags`",
                occurrences.len()
            );
        }
        Ok(Self {
            inputs,
            terms,
            sources: occurrences.iter().map(|&at| self.source_at(at)).collect(),
            correlation: self.correlation_of(&occurrences),
            stated: Vec::new(),
        })
    }

    /// The input and the lag of each column.
    fn readings(&self, names: &[String], lags: usize) -> Result<Vec<(usize, usize)>> {
        let place = |name: &String| {
            let found = self.inputs.iter().position(|input| input.name == *name);
            found.ok_or_else(|| error!("there is no value for `{name}`; add [inputs.{name}]"))
        };
        let windowed = names.iter().map(place).collect::<Result<Vec<_>>>()?;
        let row = |lag| windowed.iter().map(move |&input| (input, lag));
        let others = (0..self.inputs.len()).filter(|input| !windowed.contains(input));
        let window = (0..=lags).rev().flat_map(row);
        Ok(window.chain(others.map(|input| (input, 0))).collect())
    }

    /// One value cannot be correlated as stated with each of many independent ones.
    fn refuse_mixed_correlation(&self) -> Result<()> {
        for ((i, j), &r) in self.correlation.indexed_iter() {
            let first = &self.sources[i];
            let second = &self.sources[j];
            if r != 0.0 && first.component.effect != second.component.effect {
                bail!(
                    "`{}` and `{}` are correlated, but over a window one is common to all readings \
                     and the other is not; correlate only components with the same `effect`, \
                     named as `input.component`",
                    first.label,
                    second.label
                );
            }
        }
        Ok(())
    }

    fn source_at(&self, occurrence: Occurrence) -> Source {
        let mut source = self.sources[occurrence.source].clone();
        let lag = occurrence.lag.unwrap_or(0);
        source.label = lagged(&source.label, lag);
        // Values are drawn together only with those of the same row.
        if let Link::Series { name, .. } | Link::Samples { set: name, .. } =
            &mut source.component.link
        {
            *name = lagged(name, lag);
        }
        source
    }

    fn correlation_of(&self, occurrences: &[Occurrence]) -> Array2<f64> {
        // A relative effect that became a gain has changed its sign if the input is negative.
        let mut signs = vec![1.0; self.sources.len()];
        for term in &self.terms {
            let present = self.inputs[term.input].reading(0);
            if present.components[term.component].weight(present.value) * term.weight < 0.0 {
                signs[term.source] = -1.0;
            }
        }
        let count = occurrences.len();
        Array2::from_shape_fn((count, count), |(i, j)| {
            let first = occurrences[i];
            let second = occurrences[j];
            if first.lag != second.lag {
                return 0.0;
            }
            let sign = signs[first.source] * signs[second.source];
            sign * self.correlation[[first.source, second.source]]
        })
    }
}

impl Input {
    /// This quantity as it was read `lag` rows ago.
    fn reading(&self, lag: usize) -> Self {
        let earlier = lag
            .checked_sub(1)
            .and_then(|back| self.earlier.iter().rev().nth(back));
        let mut reading = Self {
            name: lagged(&self.name, lag),
            value: earlier.copied().unwrap_or(self.value),
            earlier: Vec::new(),
            ..self.clone()
        };
        for component in &mut reading.components {
            // A common relative error is a gain, which moves readings of either sign apart.
            if component.effect == Effect::Systematic && component.link == Link::None {
                component.link = Link::Shared(self.label(component));
            }
        }
        reading
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::{Component, Correlation, Size};
    use crate::testing::{assert_near, names};

    fn input(name: &str, value: f64, size: Size, effect: Effect) -> Input {
        let component = Component {
            size,
            effect,
            ..Component::normal(1.0)
        };
        Input::new(name, value, vec![component])
    }

    fn pair(first: Input, second: Input) -> Result<Joint> {
        let stated = Correlation {
            between: ["x".into(), "z".into()],
            r: 0.5,
        };
        Joint::new(vec![first, second], &[stated])?.over_window(&names(&["x", "z"]), 1)
    }

    fn covariance(joint: &Joint, first: usize, second: usize) -> f64 {
        let of = |column| joint.loadings(|input| f64::from(input == column));
        joint.covariance(&of(first), &of(second))
    }

    #[test]
    fn random_effects_are_correlated_within_a_row_only() {
        let noisy = |name| input(name, 1.0, Size::Absolute(2.0), Effect::Random);
        let joint = pair(noisy("x"), noisy("z")).unwrap();
        assert_eq!(
            [0, 1, 2, 3].map(|i| covariance(&joint, 0, i)),
            [4.0, 2.0, 0.0, 0.0]
        );

        let offset = input("z", 1.0, Size::Absolute(2.0), Effect::Systematic);
        let refusal = pair(noisy("x"), offset).unwrap_err().to_string();
        assert!(refusal.contains("the same `effect`"));
    }

    #[test]
    fn a_gain_moves_readings_of_either_sign_apart_and_keeps_its_stated_correlation() {
        let gain = Input {
            earlier: vec![30.0],
            ..input("x", -10.0, Size::Relative(0.1), Effect::Systematic)
        };
        let offset = input("z", 1.0, Size::Absolute(2.0), Effect::Systematic);
        let joint = pair(gain, offset).unwrap();
        assert_eq!(joint.estimates(), [30.0, 1.0, -10.0, 1.0]);
        assert_near(covariance(&joint, 0, 2), -3.0, 1e-12);
        assert_near(covariance(&joint, 2, 3), 1.0, 1e-12);
    }
}
