//! Turns independent normal scores into correlated ones.

use super::matrix;
use ndarray::{Array2, Axis};

/// Up to this many scores, a full product costs little beside drawing them.
const MOST_MIXED_IN_FULL: usize = 32;
/// A full product does about this many multiplications in the time of one separate one.
const FULL_PRODUCT_GAIN: usize = 32;

#[derive(Debug)]
pub enum Mixing {
    /// A factor L of the correlation matrix LLᵀ.
    Full(Array2<f64>),
    /// The rows of a triangular factor with few elements that are new.
    Shared(Vec<SharedRow>),
}

/// Scores that are correlated alike with all before them have rows that begin alike. So where
/// groups have one r each, the work grows with the number of scores and not with its square.
#[derive(Debug)]
pub struct SharedRow {
    /// An earlier row whose elements, up to its diagonal, are this one's too.
    begins_like: usize,
    /// The further elements before the diagonal that are not 0, by their column.
    further: Vec<(usize, f64)>,
    diagonal: f64,
}

impl SharedRow {
    fn of(factor: &[Vec<f64>], i: usize) -> Self {
        let row = &factor[i];
        // From the end, where unlike rows differ soonest.
        let is_alike = |&other: &usize| (0..other).rev().all(|j| factor[other][j] == row[j]);
        let begins_like = (0..i).rev().find(is_alike).unwrap_or(0);
        let elements = (begins_like..i).map(|j| (j, row[j]));
        Self {
            begins_like,
            further: elements.filter(|&(_, element)| element != 0.0).collect(),
            diagonal: row[i],
        }
    }
}

impl Mixing {
    /// Also gives the correlations that it reaches, which differ from `wanted` if those are
    /// impossible.
    pub fn new(wanted: Array2<f64>) -> (Self, Array2<f64>) {
        let count = wanted.nrows();
        let triangle = (count > MOST_MIXED_IN_FULL).then(|| matrix::cholesky(&wanted));
        let Some(triangle) = triangle.flatten() else {
            let factor = matrix::correlation_factor(&wanted);
            let reached = factor.dot(&factor.t());
            return (Self::Full(factor), reached);
        };
        let rows: Vec<_> = (0..count).map(|i| SharedRow::of(&triangle, i)).collect();
        let work: usize = rows.iter().map(|row| row.further.len()).sum();
        if work * FULL_PRODUCT_GAIN <= count * count {
            return (Self::Shared(rows), wanted);
        }
        let element = |(i, j): (usize, usize)| triangle[i].get(j).copied().unwrap_or(0.0);
        (
            Self::Full(Array2::from_shape_fn(wanted.dim(), element)),
            wanted,
        )
    }

    pub fn scores(&self) -> usize {
        match self {
            Self::Full(factor) => factor.nrows(),
            Self::Shared(rows) => rows.len(),
        }
    }

    /// `independent` has a row of draws for each score.
    pub fn apply(&self, independent: &Array2<f64>) -> Array2<f64> {
        let rows = match self {
            Self::Full(factor) => return factor.dot(independent),
            Self::Shared(rows) => rows,
        };
        // First without the diagonal, which is the part that later rows take over.
        let mut mixed = Array2::zeros(independent.dim());
        for (i, row) in rows.iter().enumerate().skip(1) {
            let (earlier, mut rest) = mixed.view_mut().split_at(Axis(0), i);
            let mut own = rest.row_mut(0);
            own.assign(&earlier.row(row.begins_like));
            for &(column, element) in &row.further {
                own.scaled_add(element, &independent.row(column));
            }
        }
        for (i, row) in rows.iter().enumerate() {
            mixed
                .row_mut(i)
                .scaled_add(row.diagonal, &independent.row(i));
        }
        mixed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_near, seeded};
    use proptest::prelude::*;

    const COUNT: usize = 100;

    /// Mixes, and checks that the result has the correlation `r` between each two scores.
    fn checked(r: impl Fn(usize, usize) -> f64) -> Mixing {
        let element = |(i, j)| if i == j { 1.0 } else { r(i, j) };
        let wanted = Array2::from_shape_fn((COUNT, COUNT), element);
        let (mixing, _) = Mixing::new(wanted.clone());
        let factor = mixing.apply(&Array2::eye(COUNT));
        for (reached, wanted) in factor.dot(&factor.t()).iter().zip(&wanted) {
            assert_near(*reached, *wanted, 1e-9);
        }
        mixing
    }

    #[test]
    fn singular_and_unstructured_matrices_are_reached() {
        assert!(matches!(checked(|_, _| 1.0), Mixing::Shared(_)));
        assert!(matches!(checked(|_, _| -1.0 / 99.0), Mixing::Shared(_)));
        let decaying = checked(|i, j| 0.9f64.powi(i.abs_diff(j) as i32));
        assert!(matches!(decaying, Mixing::Full(_)));
    }

    #[test]
    fn an_impossible_matrix_has_no_triangular_factor() {
        let equal = |r| Array2::from_shape_fn((40, 40), |(i, j)| if i == j { 1.0 } else { r });
        assert!(matrix::cholesky(&equal(-0.03)).is_none());
        // The first two are one quantity, and differ in their correlation with the third.
        let contradictory = ndarray::array![[1.0, 1.0, 0.0], [1.0, 1.0, 0.5], [0.0, 0.5, 1.0]];
        assert!(matrix::cholesky(&contradictory).is_none());
    }

    proptest! {
        #![proptest_config(seeded(6))]
        #[test]
        fn groups_in_any_order_are_reached(
            groups in prop::collection::vec(0..3usize, COUNT),
            within in prop::array::uniform3(0.3..0.9f64),
            between in 0.0..0.3f64,
        ) {
            checked(|i, j| if groups[i] == groups[j] { within[groups[i]] } else { between });
        }
    }
}
