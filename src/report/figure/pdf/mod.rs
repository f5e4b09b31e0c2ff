//! A scene as a vector PDF of one page. It has no date, so the same scene gives the same bytes.

mod font;

use super::colour::{BLACK, Colour};
use super::scene::{Label, Point, Scene, Shape, Stroke};
use super::text::Face;
use crate::Result;
use crate::error::error;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use font::Subset;
use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Filter, Finish, Pdf, Rect, Ref, Str};
use std::io::Write;

/// How far along its tangents a quarter of a unit circle has its control points: 4(√2 − 1)/3.
const ARC_CONTROL: f64 = 0.5523;

/// To a hundredth, which is finer than any printer.
fn rounded(length: f64) -> f32 {
    ((length * 100.0).round() / 100.0) as f32
}

fn deflated(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    let packed = encoder.write_all(bytes).and_then(|()| encoder.finish());
    packed.map_err(|e| error!("cannot compress a figure: {e}"))
}

impl Scene {
    pub(super) fn pdf(&self) -> Result<Vec<u8>> {
        let letters = || self.labels.iter().flat_map(|label| &label.line.0);
        let fonts = [Face::Upright, Face::Italic].map(|face| Subset::of(face, letters()));
        let mut painter = Painter::new(self);
        self.shapes.iter().for_each(|shape| painter.paint(shape));
        painter.fill_with(BLACK);
        for label in &self.labels {
            painter.write(label, &fonts);
        }

        let mut pdf = Pdf::new();
        // Journals' systems and old versions of pdfTeX take nothing later.
        pdf.set_version(1, 4);
        let mut next = Ref::new(1);
        let [catalog, tree, page_id, content] = [(); 4].map(|()| next.bump());
        pdf.catalog(catalog).pages(tree);
        pdf.pages(tree).kids([page_id]).count(1);
        pdf.stream(content, &deflated(&painter.content.finish())?)
            .filter(Filter::FlateDecode);
        let mut embedded = Vec::new();
        for font in fonts.iter().filter(|font| font.is_used()) {
            embedded.push((font.key(), font.embed(&mut pdf, &mut next)?));
        }
        let width = rounded(self.width * self.scale);
        let height = rounded(self.height * self.scale);
        let mut page = pdf.page(page_id);
        page.parent(tree)
            .media_box(Rect::new(0.0, 0.0, width, height))
            .contents(content);
        page.resources().fonts().pairs(embedded);
        page.finish();
        Ok(pdf.finish())
    }
}

struct Painter<'a> {
    scene: &'a Scene,
    content: Content,
}

impl<'a> Painter<'a> {
    fn new(scene: &'a Scene) -> Self {
        let scale = scene.scale as f32;
        let top = rounded(scene.height * scene.scale);
        let mut content = Content::new();
        // In a PDF, y grows upwards.
        content.transform([scale, 0.0, 0.0, -scale, 0.0, top]);
        content.set_line_join(LineJoinStyle::RoundJoin);
        Self { scene, content }
    }

    /// Greys are written as such, so that a press prints them with black ink alone.
    fn fill_with(&mut self, colour: Colour) {
        let ink = self.scene.ink(colour);
        let [red, green, blue] = shares(ink);
        if ink.is_grey() {
            self.content.set_fill_gray(red);
        } else {
            self.content.set_fill_rgb(red, green, blue);
        }
    }

    fn stroke_with(&mut self, stroke: Stroke) {
        let ink = self.scene.ink(stroke.colour);
        let [red, green, blue] = shares(ink);
        if ink.is_grey() {
            self.content.set_stroke_gray(red);
        } else {
            self.content.set_stroke_rgb(red, green, blue);
        }
        self.content
            .set_line_width(rounded(stroke.thickness))
            .set_dash_pattern(stroke.dashes.iter().copied().map(rounded), 0.0);
    }

    fn trace(&mut self, points: &[Point]) {
        for (place, &(x, y)) in points.iter().enumerate() {
            if place == 0 {
                self.content.move_to(rounded(x), rounded(y));
            } else {
                self.content.line_to(rounded(x), rounded(y));
            }
        }
    }

    fn paint(&mut self, shape: &Shape) {
        match shape {
            Shape::Lines { paths, stroke } => {
                self.stroke_with(*stroke);
                paths.iter().for_each(|points| self.trace(points));
                self.content.stroke();
            }
            Shape::Areas {
                outlines,
                fill,
                edge,
            } => {
                if let Some(fill) = fill {
                    self.fill_with(*fill);
                }
                if let Some(edge) = edge {
                    self.stroke_with(*edge);
                }
                for points in outlines {
                    self.trace(points);
                    self.content.close_path();
                }
                match (fill, edge) {
                    (Some(_), Some(_)) => self.content.fill_nonzero_and_stroke(),
                    (Some(_), None) => self.content.fill_nonzero(),
                    (None, _) => self.content.stroke(),
                };
            }
            Shape::Dots {
                centres,
                radius,
                colour,
            } => {
                self.fill_with(*colour);
                centres.iter().for_each(|&at| self.dot(at, *radius));
            }
        }
    }

    /// The outline is the same wherever the dot stands, so that many dots compress well.
    fn dot(&mut self, (x, y): Point, radius: f64) {
        let moved = [1.0, 0.0, 0.0, 1.0, rounded(x), rounded(y)];
        let r = rounded(radius);
        let c = rounded(ARC_CONTROL * radius);
        self.content
            .save_state()
            .transform(moved)
            .move_to(r, 0.0)
            .cubic_to(r, c, c, r, 0.0, r)
            .cubic_to(-c, r, -r, c, -r, 0.0)
            .cubic_to(-r, -c, -c, -r, 0.0, -r)
            .cubic_to(c, -r, r, -c, r, 0.0)
            .fill_nonzero()
            .restore_state();
    }

    fn write(&mut self, label: &Label, fonts: &[Subset; 2]) {
        let (x, y) = label.start();
        let x = rounded(x);
        let y = rounded(y);
        let placed = if label.is_turned {
            [0.0, -1.0, -1.0, 0.0, x, y]
        } else {
            [1.0, 0.0, 0.0, -1.0, x, y]
        };
        self.content.begin_text().set_text_matrix(placed);
        for run in label.line.runs() {
            let first = run[0];
            let font = &fonts[first.face as usize];
            self.content
                .set_font(font.key(), rounded(first.size()))
                .set_rise(rounded(first.rise()))
                .show(Str(&font.codes(run)));
        }
        self.content.end_text();
    }
}

fn shares(Colour(parts): Colour) -> [f32; 3] {
    parts.map(|part| (f32::from(part) / 255.0 * 1000.0).round() / 1000.0)
}
