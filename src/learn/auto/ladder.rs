//! The order of preference: a plane, one after preprocessing, another smooth model, a blend of
//! those, and last of all trees.

use super::comparison::{Judge, Margin};
use crate::learn::Recipe;
use crate::learn::regressor::blend::{BlendSettings, Ingredient};
use crate::learn::search::{Candidate, Trial};
use crate::quantity::rounding::percent;
use ndarray::{Array1, Array2, Axis};

/// For a step to a model that is only more complex.
const SMALL_STEP: Margin = Margin {
    gain: 0.01,
    standard_errors: 1.0,
};
/// For the step to trees, through which a small input uncertainty propagates badly.
pub const STEP_TO_TREES: Margin = Margin {
    gain: 0.03,
    standard_errors: 2.0,
};
/// A blend's weights are multiples of one over this. Finer ones would follow the noise, and would
/// keep models that add little but time.
const SHARES: usize = 10;
/// A blend is scored with weights that were fitted without the rows at hand, in this many folds.
const WEIGHT_FOLDS: usize = 5;

/// How complex a model is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rung {
    /// A plane without a preprocessing that `auto` chose.
    PlainPlane,
    Plane,
    Smooth,
    Trees,
}

/// A recipe with its predictions for the validation rows.
#[derive(Debug, Clone)]
pub struct Entrant {
    pub recipe: Recipe,
    pub rung: Rung,
    pub stop_at: f64,
    pub predictions: Vec<f64>,
}

impl Entrant {
    /// The trials that succeeded. `rung` gives that of a smooth model from its place.
    pub(in crate::learn) fn all_of(trials: &[Trial], rung: impl Fn(usize) -> Rung) -> Vec<Self> {
        let entrant = |(index, trial): (usize, &Trial)| {
            let outcome = trial.outcome.as_ref().ok()?;
            let is_stepwise = outcome.fit.regressor.form.is_stepwise();
            Some(Self {
                recipe: trial.recipe.clone(),
                rung: if is_stepwise {
                    Rung::Trees
                } else {
                    rung(index)
                },
                stop_at: outcome.kept_at,
                predictions: outcome.predictions.clone(),
            })
        };
        trials.iter().enumerate().filter_map(entrant).collect()
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub chosen: Entrant,
    pub blends: Vec<Candidate>,
    pub reason: String,
}

#[derive(Debug)]
pub struct Ladder<'a> {
    entrants: &'a [Entrant],
    judge: &'a Judge,
    /// Those that will train the chosen model.
    rows: usize,
}

impl<'a> Ladder<'a> {
    pub fn new(entrants: &'a [Entrant], judge: &'a Judge, rows: usize) -> Self {
        Self {
            entrants,
            judge,
            rows,
        }
    }

    pub fn best_plane(&self) -> Option<&'a Entrant> {
        self.simplest_of([self.best(Rung::PlainPlane), self.best(Rung::Plane)])
    }

    /// None without entrants.
    pub fn climb(&self, is_smooth_only: bool) -> Option<Outcome> {
        let smooth_blend = self.blend(Rung::Smooth);
        let full_blend = (self.blend(Rung::Trees)).filter(|blend| blend.rung == Rung::Trees);
        let smooth = self.simplest_of([
            self.best_plane(),
            self.best(Rung::Smooth),
            smooth_blend.as_ref(),
        ]);
        let trees = self.simplest_of([self.best(Rung::Trees), full_blend.as_ref()]);
        let (chosen, reason) = match (smooth, trees) {
            (Some(smooth), Some(trees)) => self.between(smooth, trees),
            (Some(smooth), None) if is_smooth_only => (
                smooth,
                "Trees were not tried, since the study asks for a smooth model.".into(),
            ),
            (Some(smooth), None) => (smooth, "No trees could be trained.".into()),
            (None, trees) => (trees?, "No smooth model could be trained.".into()),
        };
        let scored = |blend: &Entrant| {
            Candidate::scored(blend.recipe.clone(), self.judge.errors(&blend.predictions))
        };
        Some(Outcome {
            chosen: chosen.clone(),
            blends: smooth_blend.iter().chain(&full_blend).map(scored).collect(),
            reason,
        })
    }

    fn between<'e>(&self, smooth: &'e Entrant, trees: &'e Entrant) -> (&'e Entrant, String) {
        let gain = self.judge.gain(&trees.predictions, &smooth.predictions);
        let lower = format!(
            "With trees the validation RMSE is {} lower",
            percent(gain, 2)
        );
        if self.beats(trees, smooth, STEP_TO_TREES) {
            let remedy = "`smooth = true` under [model] leaves trees out";
            (trees, format!("{lower} than without; {remedy}."))
        } else if gain > 0.0 {
            let reason = format!(
                "{lower}, but that gain is too small or too uncertain to give up a smooth model."
            );
            (smooth, reason)
        } else {
            (smooth, "Trees did no better than this smooth model.".into())
        }
    }

    fn beats(&self, challenger: &Entrant, holder: &Entrant, margin: Margin) -> bool {
        (self.judge).is_clearly_better(&challenger.predictions, &holder.predictions, margin)
    }

    /// The steps come in order of complexity.
    fn simplest_of<'e>(
        &self,
        steps: impl IntoIterator<Item = Option<&'e Entrant>>,
    ) -> Option<&'e Entrant> {
        steps.into_iter().flatten().reduce(|holder, challenger| {
            if self.beats(challenger, holder, SMALL_STEP) {
                challenger
            } else {
                holder
            }
        })
    }

    fn best(&self, rung: Rung) -> Option<&'a Entrant> {
        let mse = |entrant: &Entrant| self.judge.errors(&entrant.predictions).mse;
        let on_rung = self.entrants.iter().filter(|entrant| entrant.rung == rung);
        on_rung.min_by(|a, b| mse(a).total_cmp(&mse(b)))
    }

    /// Of the entrants up to the rung `highest`. None if one would get all the weight.
    fn blend(&self, highest: Rung) -> Option<Entrant> {
        let admitted: Vec<_> = self
            .entrants
            .iter()
            .filter(|one| one.rung <= highest)
            .collect();
        let references = &self.judge.references;
        let errors = Array2::from_shape_fn((references.len(), admitted.len()), |(row, one)| {
            admitted[one].predictions[row] - references[row]
        });
        let weighted = admitted.iter().zip(weights(&errors)?);
        let used: Vec<_> = weighted.filter(|&(_, weight)| weight > 0.0).collect();
        if used.len() < 2 {
            return None;
        }
        let mut predictions = references.clone();
        for fold in 0..WEIGHT_FOLDS {
            let is_held = |&row: &usize| self.judge.batches[row] % WEIGHT_FOLDS == fold;
            let (held, kept): (Vec<_>, Vec<_>) = (0..references.len()).partition(is_held);
            let weights = weights(&errors.select(Axis(0), &kept))?;
            for row in held {
                predictions[row] += errors.row(row).dot(&weights);
            }
        }
        let ingredient = |&(one, weight): &(&&Entrant, f64)| Ingredient {
            weight,
            model: one.recipe.clone(),
            steps: one.recipe.steps(self.rows),
            stop_at: one.stop_at,
        };
        let mut models: Vec<_> = used.iter().map(ingredient).collect();
        models.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        Some(Entrant {
            recipe: BlendSettings { models }.into(),
            rung: used
                .iter()
                .map(|(one, _)| one.rung)
                .fold(Rung::Smooth, Rung::max),
            stop_at: 1.0,
            predictions,
        })
    }
}

/// Weights with the sum 1 for the columns of `errors`. The best column starts with all shares, and
/// then one share at a time moves, for as long as that lowers the sum of squares.
fn weights(errors: &Array2<f64>) -> Option<Array1<f64>> {
    let products = errors.t().dot(errors);
    let count = products.nrows();
    let best = (0..count).min_by(|&a, &b| products[[a, a]].total_cmp(&products[[b, b]]))?;
    let mut shares = Array1::zeros(count);
    shares[best] = SHARES as f64;
    let cost = |shares: &Array1<f64>| products.dot(shares).dot(shares);
    loop {
        let givers = (0..count).filter(|&from| shares[from] > 0.0);
        let moves = givers.flat_map(|from| (0..count).map(move |to| (from, to)));
        let moved = moves.map(|(from, to)| {
            let mut moved = shares.clone();
            moved[from] -= 1.0;
            moved[to] += 1.0;
            moved
        });
        let next = moved.min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        if cost(&next) < cost(&shares) {
            shares = next;
        } else {
            return Some(shares / SHARES as f64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::regressor::polynomial::PolynomialSettings;
    use crate::testing::noise;

    const ROWS: usize = 400;

    /// The references are 0, so predictions are errors: a part that all share, and one of its own.
    fn entrant(number: usize, shared: f64, own: f64, seed: u64) -> Entrant {
        let parts = noise(ROWS, seed)
            .into_iter()
            .zip(noise(ROWS, seed + 1 + number as u64));
        Entrant {
            recipe: PolynomialSettings { degree: number }.into(),
            rung: [Rung::PlainPlane, Rung::Plane, Rung::Smooth, Rung::Trees][number],
            stop_at: 1.0,
            predictions: parts.map(|(a, b)| shared * a + own * b).collect(),
        }
    }

    fn chosen(entrants: &[Entrant]) -> Entrant {
        let judge = Judge {
            references: vec![0.0; ROWS],
            batches: (0..ROWS).map(|row| row % 20).collect(),
        };
        Ladder::new(entrants, &judge, ROWS)
            .climb(false)
            .unwrap()
            .chosen
    }

    #[test]
    fn trees_are_taken_when_clearly_better_and_seldom_when_only_as_good() {
        let share_with_trees = |size: f64| {
            let takes_trees = |&run: &u64| {
                let smooth = entrant(2, 1.0, 0.2, 10 * run);
                chosen(&[smooth, entrant(3, size, 0.2 * size, 10 * run)]).rung == Rung::Trees
            };
            (0..20).filter(takes_trees).count()
        };
        assert_eq!(share_with_trees(0.85), 20);
        assert!(share_with_trees(1.0) <= 1);
    }

    #[test]
    fn independent_errors_are_blended_by_their_inverse_variances() {
        let blend = chosen(&[entrant(1, 0.0, 1.0, 1), entrant(2, 0.0, 2.0, 1)]);
        let Recipe::Blend(settings) = blend.recipe else {
            panic!("{:?}", blend.recipe);
        };
        let weights: Vec<_> = settings.models.iter().map(|one| one.weight).collect();
        assert_eq!(weights, [0.8, 0.2]);
    }

    #[test]
    fn a_plane_keeps_its_place_against_a_tiny_gain_but_not_with_one_wild_error() {
        let mut plane = entrant(1, 1.0, 0.0, 1);
        assert_eq!(
            chosen(&[plane.clone(), entrant(2, 0.995, 0.0, 1)]).rung,
            Rung::Plane
        );
        plane.predictions[0] = 1000.0;
        assert_eq!(chosen(&[plane, entrant(2, 0.9, 0.0, 1)]).rung, Rung::Smooth);
    }
}
