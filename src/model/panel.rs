//! Small matrices of floats, and their product.
//!
//! A general matrix product first copies both factors into its own layout, which at these sizes
//! takes longer than the arithmetic. A panel is already in that layout.

use pulp::{Simd, WithSimd};

/// The floats in the widest vector register, and in a cache line.
const LANES: usize = 16;

/// A matrix whose rows start on cache lines, padded with columns that mean nothing.
#[derive(Debug, Default)]
pub struct Panel {
    store: Vec<f32>,
    /// Where the first cache line starts in `store`.
    start: usize,
    rows: usize,
    columns: usize,
    /// The length of a row with its padding.
    step: usize,
}

/// The left factor of a product, in any layout.
#[derive(Debug, Clone, Copy)]
pub struct Factor<'a> {
    pub values: &'a [f32],
    /// The distance in `values` from one row to the next.
    pub row_step: usize,
    /// The distance from one column to the next.
    pub column_step: usize,
}

impl Panel {
    /// Takes this shape, with values left over from before.
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        self.rows = rows;
        self.columns = columns;
        self.step = columns.next_multiple_of(LANES);
        self.store
            .resize(self.store.len().max(rows * self.step + LANES), 0.0);
        self.start = self
            .store
            .as_ptr()
            .align_offset(LANES * size_of::<f32>())
            .min(LANES);
    }

    pub fn row(&self, row: usize) -> &[f32] {
        &self.store[self.start + row * self.step..][..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.store[self.start + row * self.step..][..self.columns]
    }

    /// All rows, with their padding.
    pub fn values(&self) -> &[f32] {
        &self.store[self.start..][..self.rows * self.step]
    }

    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.store[self.start..][..self.rows * self.step]
    }

    pub fn as_factor(&self) -> Factor<'_> {
        Factor {
            values: self.values(),
            row_step: self.step,
            column_step: 1,
        }
    }

    pub fn set_transpose(&mut self, of: &Self) {
        self.reshape(of.columns, of.rows);
        let step = self.step;
        let out = self.values_mut();
        // Four rows at a time, so that each store fills a vector.
        let mut rows = of.values().chunks_exact(of.step);
        for column in (0..of.rows).step_by(4) {
            let first = rows.next().unwrap_or_default();
            let [b, c, d] = [(); 3].map(|()| rows.next().unwrap_or(first));
            let fours = first.iter().zip(b).zip(c).zip(d);
            for (row, (((&a, &b), &c), &d)) in out.chunks_exact_mut(step).zip(fours) {
                row[column..column + 4].copy_from_slice(&[a, b, c, d]);
            }
        }
    }

    /// Becomes the `rows` rows of `left`·`right`, each plus its entry in `offsets` if it has one.
    /// A column of the result depends on that column of `right` alone, to the bit.
    pub fn set_product(&mut self, rows: usize, left: Factor, right: &Self, offsets: &[f32]) {
        self.reshape(rows, right.columns);
        let product = Product {
            out: self.values_mut(),
            left,
            right: right.values(),
            step: right.step,
            rows,
            offsets,
        };
        pulp::Arch::new().dispatch(product);
    }
}

struct Product<'a> {
    out: &'a mut [f32],
    left: Factor<'a>,
    right: &'a [f32],
    step: usize,
    rows: usize,
    offsets: &'a [f32],
}

impl WithSimd for Product<'_> {
    type Output = ();

    /// The tiles are as large as the processor's registers allow.
    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let width = self.step / S::F32_LANES;
        let mut column = 0;
        while column < width {
            column += match (width - column, S::REGISTER_COUNT) {
                (4.., 32..) => self.strip::<S, 5, 4>(simd, column),
                (3, 32..) => self.strip::<S, 5, 3>(simd, column),
                (2, 32..) => self.strip::<S, 10, 2>(simd, column),
                (3 | 6, _) => self.strip::<S, 4, 3>(simd, column),
                (2.., _) => self.strip::<S, 5, 2>(simd, column),
                _ => self.strip::<S, 10, 1>(simd, column),
            };
        }
    }
}

impl Product<'_> {
    /// Fills `WIDTH` columns of vectors, and returns that number.
    #[inline(always)]
    fn strip<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        column: usize,
    ) -> usize {
        if self.rows < HEIGHT {
            for row in 0..self.rows {
                self.tile::<S, 1, WIDTH>(simd, row, column);
            }
            return WIDTH;
        }
        // The last tile overlaps the one before it.
        for row in (0..self.rows).step_by(HEIGHT) {
            self.tile::<S, HEIGHT, WIDTH>(simd, row.min(self.rows - HEIGHT), column);
        }
        WIDTH
    }

    #[inline(always)]
    fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
    ) {
        let Factor {
            values,
            row_step,
            column_step,
        } = self.left;
        let step = self.step / S::F32_LANES;
        let mut sums = [[simd.splat_f32s(0.0); WIDTH]; HEIGHT];
        for (i, sums) in sums.iter_mut().enumerate() {
            *sums = [simd.splat_f32s(self.offsets.get(row + i).copied().unwrap_or(0.0)); WIDTH];
        }
        // The rows get one length, so that one check of the bounds serves all.
        let length = values.len() - (row + HEIGHT - 1) * row_step;
        let mut lefts = [values; HEIGHT];
        for (i, left) in lefts.iter_mut().enumerate() {
            *left = &values[(row + i) * row_step..][..length];
        }
        let (vectors, _) = S::as_simd_f32s(self.right);
        for (k, right) in vectors.chunks_exact(step).enumerate() {
            let right = &right[column..column + WIDTH];
            for (left, sums) in lefts.iter().zip(&mut sums) {
                let factor = simd.splat_f32s(left[k * column_step]);
                for j in 0..WIDTH {
                    sums[j] = simd.mul_add_e_f32s(factor, right[j], sums[j]);
                }
            }
        }
        let (out, _) = S::as_mut_simd_f32s(self.out);
        for (i, sums) in sums.iter().enumerate() {
            out[(row + i) * step + column..][..WIDTH].copy_from_slice(sums);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(60))]
        #[test]
        fn a_product_of_any_shape_equals_the_plain_sum(
            rows in 1..25usize,
            depth in 1..20usize,
            columns in 1..130usize,
        ) {
            let left: Vec<_> = noise(rows * depth, 1).into_iter().map(|x| x as f32).collect();
            let [mut right, mut found, mut turned] = <[Panel; 3]>::default();
            right.reshape(depth, columns);
            for (slot, x) in right.values_mut().iter_mut().zip(noise(depth * 144, 2)) {
                *slot = x as f32;
            }
            let factor = Factor { values: &left, row_step: 1, column_step: rows };
            found.set_product(rows, factor, &right, &left[..rows]);
            turned.set_transpose(&found);
            for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
                let sum: f32 = (0..depth).map(|k| left[k * rows + i] * right.row(k)[j]).sum();
                prop_assert!((turned.row(j)[i] - left[i] - sum).abs() < 1e-4);
            }
        }
    }
}
