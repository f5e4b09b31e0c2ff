//! The inputs of a measurement taken together. Each is its estimate plus a weighted sum of
//! standardised *sources*, and all correlation is held between those sources.

use super::rounding::significant;
use super::statistics::sum_unless_cancelled;
use super::{Component, Input, Link, matrix, statistics};
use crate::Result;
use crate::error::{bail, listed, suggestion};
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// More sources than this make the dense correlation matrix slow to check.
pub(super) const MOST_SOURCES: usize = 2000;
/// An eigenvalue may be this far below 0 by rounding.
const EIGENVALUE_ROUNDING: f64 = 1e-9;
/// A source is named in an impossible correlation if its entry in the eigenvector exceeds this.
const INVOLVED: f64 = 0.01;

/// A stated correlation coefficient between two inputs, or components written `input.component`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Correlation {
    pub between: [String; 2],
    pub r: f64,
}

/// An effect, counted once however many inputs share it.
#[derive(Debug, Clone)]
pub struct Source {
    pub label: String,
    pub component: Component,
}

impl Source {
    /// The series or set of samples that this source belongs to, and its values there.
    pub fn data(&self) -> Option<(&str, &[f64])> {
        match &self.component.link {
            Link::Series {
                name,
                readings: values,
            }
            | Link::Samples { set: name, values } => Some((name, values)),
            _ => None,
        }
    }

    /// Whether it is in a series without readings, as a stated parameter of a fit is.
    fn is_stated_parameter(&self) -> bool {
        matches!(&self.component.link, Link::Series { readings, .. } if readings.is_empty())
    }

    /// Whether the two were observed together, row by row, or come from one fit.
    pub fn is_paired_with(&self, other: &Self) -> bool {
        match (&self.component.link, &other.component.link) {
            (Link::Series { name: a, .. }, Link::Series { name: b, .. })
            | (Link::Samples { set: a, .. }, Link::Samples { set: b, .. }) => a == b,
            _ => false,
        }
    }
}

/// One component of one input, as a multiple of a source.
#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub input: usize,
    pub component: usize,
    pub source: usize,
    pub weight: f64,
}

/// The joint distribution of the inputs, checked to be a possible one.
#[derive(Debug, Clone)]
pub struct Joint {
    pub inputs: Vec<Input>,
    pub sources: Vec<Source>,
    pub terms: Vec<Term>,
    pub correlation: Array2<f64>,
    pub stated: Vec<Correlation>,
}

impl Joint {
    pub fn new(inputs: Vec<Input>, stated: &[Correlation]) -> Result<Self> {
        let (sources, terms) = sources_of(&inputs)?;
        if sources.len() > MOST_SOURCES {
            bail!(
                "the inputs have {} components, and the limit is {MOST_SOURCES}; combine the \
                 small ones",
                sources.len()
            );
        }
        let mut joint = Self {
            correlation: Array2::eye(sources.len()),
            inputs,
            sources,
            terms,
            stated: stated.to_vec(),
        };
        joint.estimate_correlations()?;
        let mut settled = Array2::from_elem(joint.correlation.dim(), false);
        let mut shares = BTreeMap::new();
        for correlation in stated {
            let [a, b] = &correlation.between;
            joint
                .state(correlation, &mut shares, &mut settled)
                .map_err(|e| e.during(format!("the correlation between `{a}` and `{b}`")))?;
        }
        joint.check_possible()?;
        joint.check_as_stated()?;
        Ok(joint)
    }

    pub fn estimates(&self) -> Vec<f64> {
        self.inputs.iter().map(|input| input.value).collect()
    }

    /// The coefficient of each source in a linear combination of the inputs.
    pub fn loadings(&self, sensitivities: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut loadings = vec![0.0; self.sources.len()];
        for term in self.terms.iter().filter(|term| term.weight != 0.0) {
            let loading = &mut loadings[term.source];
            *loading = sum_unless_cancelled(*loading, sensitivities(term.input) * term.weight);
        }
        loadings
    }

    /// The covariance of two linear combinations of the sources (JCGM 100, equation 13).
    pub fn covariance(&self, a: &[f64], b: &[f64]) -> f64 {
        let row = |i: usize| {
            let correlations = self.correlation.row(i).into_iter();
            correlations.zip(b).map(|(r, b)| r * b).sum::<f64>()
        };
        (0..a.len())
            .filter(|&i| a[i] != 0.0)
            .map(|i| a[i] * row(i))
            .sum()
    }

    /// The standard uncertainty of each input.
    pub fn uncertainties(&self) -> Vec<f64> {
        let of = |input| {
            let loadings = self.loadings(|i| f64::from(i == input));
            self.covariance(&loadings, &loadings).max(0.0).sqrt()
        };
        (0..self.inputs.len()).map(of).collect()
    }

    /// The correlation of each pair of inputs that has any.
    pub fn input_correlations(&self) -> Vec<Correlation> {
        let u = self.uncertainties();
        let mut pairs = Vec::new();
        let of = |input| self.terms.iter().filter(move |term| term.input == input);
        let terms: Vec<Vec<_>> = (0..u.len()).map(|input| of(input).collect()).collect();
        for (a, b) in (0..u.len()).flat_map(|a| (a + 1..u.len()).map(move |b| (a, b))) {
            let with = |x: &Term| {
                terms[b]
                    .iter()
                    .map(|y| x.weight * y.weight * self.correlation[[x.source, y.source]])
                    .sum::<f64>()
            };
            let covariance: f64 = terms[a].iter().map(|x| with(x)).sum();
            if covariance != 0.0 {
                pairs.push(Correlation {
                    between: [a, b].map(|i| self.inputs[i].name.clone()),
                    r: (covariance / (u[a] * u[b])).clamp(-1.0, 1.0),
                });
            }
        }
        pairs
    }

    /// The sources that are correlated with any other.
    pub fn correlated_sources(&self) -> Vec<usize> {
        let is_correlated = |&i: &usize| {
            let nonzero = self.correlation.row(i).into_iter().filter(|&&r| r != 0.0);
            // One of them is on the diagonal.
            nonzero.count() > 1
        };
        (0..self.sources.len()).filter(is_correlated).collect()
    }

    /// JCGM 100, 5.2.3: the correlation of two means is that of their paired readings.
    fn estimate_correlations(&mut self) -> Result<()> {
        for (i, a) in self.sources.iter().enumerate() {
            for (j, b) in self.sources[..i].iter().enumerate() {
                if !a.is_paired_with(b) {
                    continue;
                }
                let Some(((name, x), (_, y))) = a.data().zip(b.data()) else {
                    continue;
                };
                if a.is_stated_parameter() || b.is_stated_parameter() {
                    check_one_fit(name, b, a)?;
                    continue;
                }
                if x.len() != y.len() {
                    bail!(
                        "`{}` has {} values and `{}` has {}, but in `{name}` they are paired; \
                         give each the same number",
                        a.label,
                        x.len(),
                        b.label,
                        y.len()
                    );
                }
                let r = statistics::correlation(x, y);
                self.correlation[[i, j]] = r;
                self.correlation[[j, i]] = r;
            }
        }
        Ok(())
    }

    /// Spreads r over the components of both sides in proportion to their sizes, which gives the
    /// two sums exactly the correlation r.
    /// `shares` keeps those of each name, which many pairs may have.
    fn state<'a>(
        &mut self,
        stated: &'a Correlation,
        shares: &mut BTreeMap<&'a str, Vec<(usize, f64)>>,
        settled: &mut Array2<bool>,
    ) -> Result<()> {
        for name in &stated.between {
            if !shares.contains_key(name.as_str()) {
                shares.insert(name, self.shares(name)?);
            }
        }
        let [left, right] = stated.between.each_ref().map(|name| &shares[name.as_str()]);
        for &(i, share_i) in left {
            for &(j, share_j) in right {
                let a = &self.sources[i];
                let b = &self.sources[j];
                if i == j || (a.is_paired_with(b) && !a.is_stated_parameter()) {
                    bail!(
                        "it follows already from a shared component or from paired readings; \
                         leave it out, or name other components as `input.component`"
                    );
                }
                if let Some(sampled) = [a, b]
                    .into_iter()
                    .find(|s| matches!(s.component.link, Link::Samples { .. }))
                {
                    bail!(
                        "`{}` is given as samples, which carry their own correlation; put both \
                         inputs in the same file",
                        sampled.label
                    );
                }
                if settled[[i, j]] {
                    bail!("it is stated twice; keep one");
                }
                for at in [[i, j], [j, i]] {
                    settled[at] = true;
                    self.correlation[at] = stated.r * share_i * share_j;
                }
            }
        }
        Ok(())
    }

    /// The sources behind a name, each with its signed share of the standard uncertainty.
    fn shares(&self, name: &str) -> Result<Vec<(usize, f64)>> {
        let label = |term: &Term| {
            let input = &self.inputs[term.input];
            input.label(&input.components[term.component])
        };
        let terms: Vec<_> = self
            .terms
            .iter()
            .filter(|t| self.inputs[t.input].name == name || label(t) == name)
            .collect();
        if terms.is_empty() {
            if self.inputs.iter().any(|input| input.name == name) {
                bail!(
                    "`{name}` is exact or nominal, so it cannot be correlated; give it an \
                     uncertainty or leave the correlation out"
                );
            }
            let mut known: Vec<_> = self.inputs.iter().map(|input| input.name.clone()).collect();
            known.extend(
                self.terms
                    .iter()
                    .map(label)
                    .filter(|label| label.contains('.')),
            );
            bail!("there is no input `{name}`; {}", suggestion(name, &known));
        }
        let variance: f64 = terms.iter().map(|term| term.weight.powi(2)).sum();
        let u = variance.sqrt();
        Ok(terms
            .iter()
            .filter(|term| term.weight != 0.0)
            .map(|term| (term.source, term.weight / u))
            .collect())
    }

    /// Spreading r over components assumes that those of one input are independent.
    fn check_as_stated(&self) -> Result<()> {
        let correlated = self.stated.iter().filter(|stated| stated.r != 0.0);
        let names: BTreeSet<_> = correlated.flat_map(|stated| &stated.between).collect();
        for name in names {
            let shares = self.shares(name)?;
            let sources = || shares.iter().map(|&(source, _)| source);
            let is_linked = |i| sources().any(|j| i != j && self.correlation[[i, j]] != 0.0);
            if sources().any(is_linked) {
                bail!(
                    "the components of `{name}` are correlated with each other, so a correlation \
                     of the whole is ambiguous; state it for each `{name}.component`"
                );
            }
        }
        Ok(())
    }

    /// A correlation matrix has no negative eigenvalue.
    fn check_possible(&self) -> Result<()> {
        let linked = self.correlated_sources();
        let block = Array2::from_shape_fn((linked.len(), linked.len()), |(i, j)| {
            self.correlation[[linked[i], linked[j]]]
        });
        // Far quicker, and nearly always enough.
        if matrix::cholesky(&block).is_some() {
            return Ok(());
        }
        let (values, vectors) = matrix::eigen(&block);
        if let Some(&worst) = statistics::ascending(&values).first()
            && values[worst] < -EIGENVALUE_ROUNDING
        {
            let involved = (0..linked.len()).filter(|&i| vectors[[i, worst]].abs() > INVOLVED);
            bail!(
                "the correlations among {} are impossible together: their matrix has the \
                 negative eigenvalue {}; check each r, or state the common cause as a shared \
                 component",
                listed(involved.map(|i| &self.sources[linked[i]].label)),
                significant(values[worst], 2)
            );
        }
        Ok(())
    }
}

/// Two members of a series of stated parameters must rest on the same estimate of scatter.
fn check_one_fit(series: &str, a: &Source, b: &Source) -> Result<()> {
    let both = format!(
        "`{}` and `{}` are in the series `{series}`",
        a.label, b.label
    );
    if a.is_stated_parameter() != b.is_stated_parameter() {
        bail!("{both}, and only one has `observations`; give them to both, or to neither");
    }
    if a.component.dof != b.component.dof {
        bail!("{both}, and differ in `dof`; give each the degrees of freedom of their fit");
    }
    Ok(())
}

fn sources_of(inputs: &[Input]) -> Result<(Vec<Source>, Vec<Term>)> {
    let mut sources = Vec::<Source>::new();
    let mut terms = Vec::new();
    for (i, input) in inputs.iter().enumerate() {
        for (c, component) in input.components.iter().enumerate() {
            let label = input.label(component);
            let shared = matches!(component.link, Link::Shared(_));
            let known = sources
                .iter()
                .position(|source| shared && source.component.link == component.link);
            if let Some(first) = known.map(|s| &sources[s]) {
                let nature = |c: &Component| (c.distribution, c.dof, c.effect);
                if nature(&first.component) != nature(component) {
                    bail!(
                        "`{}` and `{label}` are one shared effect, but differ in `pdf`, `dof` or \
                         `effect`; only their sizes may differ",
                        first.label
                    );
                }
            }
            let source = known.unwrap_or_else(|| {
                sources.push(Source {
                    label,
                    component: component.clone(),
                });
                sources.len() - 1
            });
            terms.push(Term {
                input: i,
                component: c,
                source,
                weight: component.weight(input.value),
            });
        }
    }
    Ok((sources, terms))
}
