//! Remembers which class a cell names, since working that out from its spelling is slow.

use crate::files::table::{Cell, Row};

/// A cell's hash chooses one of 2^this slots.
const SLOT_BITS: u32 = 10;
/// Further spellings are worked out each time.
const MOST_SPELLINGS: usize = 1 << (SLOT_BITS - 1);
/// 2⁶⁴ over the golden ratio, which spreads neighbouring keys over the slots.
const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Debug)]
pub struct Spellings {
    cells: Row,
    /// The class of each of the `cells`.
    classes: Vec<usize>,
    /// Places among the `cells`. A cell whose slot is taken has the next free one.
    slots: Vec<Option<u16>>,
}

#[inline]
fn first_slot(cell: Cell<'_>) -> usize {
    let mix = |key: u64, byte: u8| key.wrapping_mul(SPREAD) ^ u64::from(byte);
    let key = match cell {
        Cell::Text(text) => text.bytes().fold(0, mix),
        Cell::Integer(n) => n as u64,
        Cell::Number(n) => n.to_bits(),
        Cell::Boolean(b) => b.into(),
        Cell::Empty => 0,
    };
    (key.wrapping_mul(SPREAD) >> (u64::BITS - SLOT_BITS)) as usize
}

impl Spellings {
    pub fn new() -> Self {
        Self {
            cells: Row::default(),
            classes: Vec::new(),
            slots: vec![None; (1 << SLOT_BITS) + MOST_SPELLINGS],
        }
    }

    #[inline]
    pub fn class_of(&self, cell: Cell<'_>) -> Option<usize> {
        for &slot in &self.slots[first_slot(cell)..] {
            let place = usize::from(slot?);
            if self.cells.get(place) == cell {
                return Some(self.classes[place]);
            }
        }
        None
    }

    pub fn remember(&mut self, cell: Cell<'_>, class: usize) {
        let mut slots = self.slots[first_slot(cell)..].iter_mut();
        if self.classes.len() < MOST_SPELLINGS
            && let Some(free) = slots.find(|slot| slot.is_none())
        {
            *free = Some(self.classes.len() as u16);
            self.cells.push(cell);
            self.classes.push(class);
        }
    }
}
