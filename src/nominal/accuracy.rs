//! Overall, user's and producer's accuracy, as shares of the map's area (Olofsson et al. 2014).
//!
//! Each is a ratio of two estimated totals, whose variance is that of its linearisation. Where the
//! strata are the mapped classes, that gives the paper's equations 5 to 7.

use super::strata::{ClassWeights, Weights};
use super::survey::{Estimate, Survey, Target, Variable};
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct Accuracy {
    /// The share of the map that is right.
    pub overall: Estimate,
    pub classes: Vec<ClassAccuracy>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ClassAccuracy {
    pub class: String,
    /// The share of what is mapped as the class that belongs to it: its precision.
    pub users: Estimate,
    /// The share of the class that is mapped as it: its recall.
    pub producers: Estimate,
}

/// The rows that an accuracy is a share of.
#[derive(Debug, Clone, Copy)]
enum Base {
    All,
    Mapped(usize),
    Labelled(usize),
}

impl Base {
    fn size(self, weights: &Weights) -> f64 {
        match self {
            Self::All => weights.all,
            Self::Mapped(class) => weights.classes[class].mapped,
            Self::Labelled(class) => weights.classes[class].labelled,
        }
    }

    fn hits(self, weights: &Weights) -> f64 {
        let hit = |sums: &ClassWeights| sums.hit;
        match self {
            Self::All => weights.classes.iter().map(hit).sum(),
            Self::Mapped(class) | Self::Labelled(class) => hit(&weights.classes[class]),
        }
    }
}

/// For a row of the base, whether it is right less the accuracy; 0 for the other rows.
#[derive(Debug)]
struct Residual {
    base: Base,
    accuracy: f64,
}

impl Variable for Residual {
    fn sum(&self, weights: &Weights) -> f64 {
        self.base.hits(weights) - self.accuracy * self.base.size(weights)
    }

    fn sum_of_squares(&self, weights: &Weights) -> f64 {
        let hits = self.base.hits(weights);
        let misses = self.base.size(weights) - hits;
        hits * (1.0 - self.accuracy).powi(2) + misses * self.accuracy.powi(2)
    }
}

impl Survey<'_> {
    fn share_right(&self, base: Base) -> Estimate {
        let size = self.total(|weights| base.size(weights));
        let accuracy = self.total(|weights| base.hits(weights)) / size;
        let variance = self.variance(&Residual { base, accuracy }, Target::SuchRows);
        self.estimate(accuracy, variance.map(|variance| variance.over(size)))
    }

    pub fn accuracy(&self, classes: &[String]) -> Accuracy {
        let of_class = |(class, name): (usize, &String)| ClassAccuracy {
            class: name.clone(),
            users: self.share_right(Base::Mapped(class)),
            producers: self.share_right(Base::Labelled(class)),
        };
        Accuracy {
            overall: self.share_right(Base::All),
            classes: classes.iter().enumerate().map(of_class).collect(),
        }
    }
}
