//! A scene as PNG, at the resolution that journals ask for.

use super::clip::dashes_of;
use super::colour::Colour;
use super::scene::{Label, Point, Scene, Shape, Stroke};
use super::text::Letter;
use crate::Result;
use crate::error::error;
use ab_glyph::Font;
use plotters::prelude::{BitMapBackend, Color, DrawingBackend, RGBColor};
use std::error::Error;

const DOTS_PER_INCH: f64 = 300.0;
const POINTS_PER_INCH: f64 = 72.0;
const METRES_PER_INCH: f64 = 0.0254;
/// A figure with hundreds of rows gets fewer dots per inch, so that it fits in memory.
const MOST_PIXELS: f64 = 2e7;
/// Red, green and blue.
const BYTES_PER_PIXEL: usize = 3;

type Drawn = std::result::Result<(), Box<dyn Error>>;

struct Image {
    width: usize,
    height: usize,
    /// The pixels in one unit of the scene.
    density: f64,
    bytes: Vec<u8>,
}

impl Scene {
    pub(super) fn png(&self) -> Result<Vec<u8>> {
        let wanted = self.scale * DOTS_PER_INCH / POINTS_PER_INCH;
        let density = wanted.min((MOST_PIXELS / (self.width * self.height)).sqrt());
        // The drawing library takes whole coordinates only, so shapes are drawn twice as large.
        let width = (self.width * density).round() as usize;
        let height = (self.height * density).round() as usize;
        let mut fine = Image {
            width: 2 * width,
            height: 2 * height,
            density: 2.0 * density,
            bytes: vec![u8::MAX; 4 * width * height * BYTES_PER_PIXEL],
        };
        fine.paint(self)
            .map_err(|e| error!("cannot draw a figure: {e}"))?;
        let mut image = fine.halved();
        self.labels.iter().for_each(|label| image.write(label));
        image
            .encoded(self)
            .map_err(|e| error!("cannot encode a figure: {e}"))
    }
}

impl Image {
    fn paint(&mut self, scene: &Scene) -> Drawn {
        let size = (self.width as u32, self.height as u32);
        let mut painter = Painter {
            scene,
            density: self.density,
            backend: BitMapBackend::with_buffer(&mut self.bytes, size),
        };
        scene
            .shapes
            .iter()
            .try_for_each(|shape| painter.paint(shape))
    }

    /// Each pixel is the mean of four.
    fn halved(&self) -> Self {
        let stride = self.width * BYTES_PER_PIXEL;
        let mut bytes = Vec::with_capacity(self.bytes.len() / 4);
        for rows in self.bytes.chunks(2 * stride) {
            let (upper, lower) = rows.split_at(stride);
            for start in (0..stride).step_by(2 * BYTES_PER_PIXEL) {
                for left in start..start + BYTES_PER_PIXEL {
                    let right = left + BYTES_PER_PIXEL;
                    let above = u16::from(upper[left]) + u16::from(upper[right]);
                    let below = u16::from(lower[left]) + u16::from(lower[right]);
                    bytes.push(((above + below) / 4) as u8);
                }
            }
        }
        Self {
            width: self.width / 2,
            height: self.height / 2,
            density: self.density / 2.0,
            bytes,
        }
    }

    fn write(&mut self, label: &Label) {
        let (x, y) = label.start();
        let origin_x = (x * self.density).round() as i64;
        let origin_y = (y * self.density).round() as i64;
        let mut advanced = 0.0;
        for &letter in &label.line.0 {
            rasterise(letter, advanced, self.density, |along, down, cover| {
                if label.is_turned {
                    self.darken(origin_x + down, origin_y - along - 1, cover);
                } else {
                    self.darken(origin_x + along, origin_y + down, cover);
                }
            });
            advanced += letter.width();
        }
    }

    fn darken(&mut self, x: i64, y: i64, cover: f32) {
        if (0..self.width as i64).contains(&x) && (0..self.height as i64).contains(&y) {
            let start = (y as usize * self.width + x as usize) * BYTES_PER_PIXEL;
            for byte in &mut self.bytes[start..start + BYTES_PER_PIXEL] {
                *byte = (f32::from(*byte) * (1.0 - cover)) as u8;
            }
        }
    }

    fn encoded(mut self, scene: &Scene) -> std::result::Result<Vec<u8>, png::EncodingError> {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, self.width as u32, self.height as u32);
        if scene.greyscale {
            encoder.set_color(png::ColorType::Grayscale);
            self.bytes = self.bytes.into_iter().step_by(BYTES_PER_PIXEL).collect();
        } else {
            encoder.set_color(png::ColorType::Rgb);
        }
        let per_inch = self.density / scene.scale * POINTS_PER_INCH;
        let per_metre = (per_inch / METRES_PER_INCH).round() as u32;
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: per_metre,
            yppu: per_metre,
            unit: png::Unit::Meter,
        }));
        encoder.write_header()?.write_image_data(&self.bytes)?;
        Ok(file)
    }
}

/// Gives each pixel that a letter covers, from the start of its baseline, and by how much.
fn rasterise(letter: Letter, advanced: f64, density: f64, mut put: impl FnMut(i64, i64, f32)) {
    let font = letter.face.font();
    // The library sizes a font by the height of its line, and not by its em.
    let line_height = letter.size() * letter.face.in_ems(font.height_unscaled());
    let [scale, x, y] = [line_height, advanced, -letter.rise()].map(|own| (own * density) as f32);
    let glyph = letter.glyph.with_scale_and_position(scale, (x, y));
    if let Some(outline) = font.outline_glyph(glyph) {
        let corner = outline.px_bounds().min;
        outline.draw(|x, y, cover| {
            let along = corner.x as i64 + i64::from(x);
            let down = corner.y as i64 + i64::from(y);
            put(along, down, cover)
        });
    }
}

struct Painter<'a> {
    scene: &'a Scene,
    density: f64,
    backend: BitMapBackend<'a>,
}

impl Painter<'_> {
    fn pixel(&self, (x, y): Point) -> (i32, i32) {
        let whole = |length: f64| (length * self.density).round() as i32;
        (whole(x), whole(y))
    }

    fn ink(&self, colour: Colour) -> plotters::style::ShapeStyle {
        let Colour([red, green, blue]) = self.scene.ink(colour);
        RGBColor(red, green, blue).filled()
    }

    fn paint(&mut self, shape: &Shape) -> Drawn {
        match shape {
            Shape::Lines { paths, stroke } => {
                for points in paths {
                    self.stroke(points, *stroke)?;
                }
            }
            Shape::Areas {
                outlines,
                fill,
                edge,
            } => {
                for points in outlines {
                    if let Some(fill) = fill {
                        self.fill(points, *fill)?;
                    }
                    if let Some(edge) = edge {
                        let closed: Vec<_> = points.iter().chain(points.first()).copied().collect();
                        self.stroke(&closed, *edge)?;
                    }
                }
            }
            Shape::Dots {
                centres,
                radius,
                colour,
            } => {
                for &centre in centres {
                    self.dot(centre, *radius, *colour)?;
                }
            }
        }
        Ok(())
    }

    fn fill(&mut self, outline: &[Point], colour: Colour) -> Drawn {
        let corners: Vec<_> = outline.iter().map(|&point| self.pixel(point)).collect();
        Ok(self.backend.fill_polygon(corners, &self.ink(colour))?)
    }

    fn dot(&mut self, centre: Point, radius: f64, colour: Colour) -> Drawn {
        let centre = self.pixel(centre);
        let radius = (radius * self.density).round() as u32;
        let ink = self.ink(colour);
        Ok(self.backend.draw_circle(centre, radius, &ink, true)?)
    }

    /// Piece by piece, since the library draws spikes at the sharp corners of a thick path.
    fn stroke(&mut self, points: &[Point], stroke: Stroke) -> Drawn {
        // The library fills a polygon's edge too, which adds half a pixel on each side.
        let half = (stroke.thickness - 1.0 / self.density).max(0.0) / 2.0;
        for dash in dashes_of(points, stroke.dashes) {
            for (place, &[(x, y), (next_x, next_y)]) in dash.array_windows().enumerate() {
                let length = (next_x - x).hypot(next_y - y).max(f64::MIN_POSITIVE);
                let dx = half * ((next_y - y) / length);
                let dy = half * ((x - next_x) / length);
                let outline = [
                    (x + dx, y + dy),
                    (next_x + dx, next_y + dy),
                    (next_x - dx, next_y - dy),
                    (x - dx, y - dy),
                ];
                self.fill(&outline, stroke.colour)?;
                if place > 0 {
                    self.dot((x, y), half, stroke.colour)?;
                }
            }
        }
        Ok(())
    }
}
