//! The inverse of a Cholesky factor. It is found by halves, so that nearly all of the work is in
//! matrix products, which are many times faster than a factorisation column by column.

use ndarray::{Array2, ArrayViewMut2, s};

/// Up to this size, plain loops are quicker than the products' preparation.
const SMALLEST_HALVED: usize = 32;

/// L⁻¹, where L is lower triangular and L·Lᵀ is the symmetric `matrix`. None unless that is
/// positive definite.
pub fn inverse_factor(mut matrix: Array2<f64>) -> Option<Array2<f64>> {
    invert(matrix.view_mut())?;
    Some(matrix)
}

fn invert(mut matrix: ArrayViewMut2<f64>) -> Option<()> {
    if matrix.nrows() <= SMALLEST_HALVED {
        return invert_small(matrix);
    }
    let half = matrix.nrows() / 2;
    matrix.slice_mut(s![..half, half..]).fill(0.0);
    let (mut first, mut below, mut second) =
        matrix.multi_slice_mut((s![..half, ..half], s![half.., ..half], s![half.., half..]));
    invert(first.view_mut())?;
    let factor_below = below.dot(&first.t());
    second -= &factor_below.dot(&factor_below.t());
    invert(second.view_mut())?;
    below.assign(&-second.dot(&factor_below.dot(&first)));
    Some(())
}

fn invert_small(mut matrix: ArrayViewMut2<f64>) -> Option<()> {
    let size = matrix.nrows();
    let mut factor = Array2::<f64>::zeros((size, size));
    for i in 0..size {
        for j in 0..=i {
            let known: f64 = (0..j).map(|k| factor[[i, k]] * factor[[j, k]]).sum();
            let rest = matrix[[i, j]] - known;
            factor[[i, j]] = if j < i {
                rest / factor[[j, j]]
            } else {
                (rest > 0.0).then(|| rest.sqrt())?
            };
        }
    }
    matrix.fill(0.0);
    for i in 0..size {
        matrix[[i, i]] = factor[[i, i]].recip();
        for j in 0..i {
            let known: f64 = (j..i).map(|k| factor[[i, k]] * matrix[[k, j]]).sum();
            matrix[[i, j]] = -known / factor[[i, i]];
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(12))]
        #[test]
        fn the_inverse_factor_whitens_its_matrix(size in 1..100usize, seed: u64) {
            let root = Array2::from_shape_vec((size, size), noise(size * size, seed)).unwrap();
            let identity = Array2::<f64>::eye(size);
            let matrix = root.dot(&root.t()) + &identity;
            let inverse = inverse_factor(matrix.clone()).unwrap();
            let rest = inverse.dot(&matrix).dot(&inverse.t()) - identity;
            prop_assert!(rest.iter().all(|x| x.abs() < 1e-10));
            prop_assert!(inverse.indexed_iter().all(|((i, j), &x)| j <= i || x == 0.0));
            prop_assert!(inverse_factor(-matrix).is_none());
        }
    }
}
