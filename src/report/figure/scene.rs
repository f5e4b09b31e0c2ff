//! Shapes on a page, and their drawing.

use crate::Result;
use crate::error::error;
use crate::report::printable;
use plotters::coord::Shift;
use plotters::prelude::{
    BitMapBackend, Circle, Color, DrawingArea, DrawingBackend, FontDesc, FontFamily, FontStyle,
    FontTransform, IntoDrawingArea, PathElement, Polygon, RGBColor, SVGBackend, Text, WHITE,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::sync::Once;

pub type Colour = RGBColor;
pub type Point = (f64, f64);

// Okabe and Ito's colours, which stay distinct with every kind of colour blindness.
pub const BLUE: Colour = RGBColor(0, 114, 178);
pub const RED: Colour = RGBColor(213, 94, 0);
pub const GREEN: Colour = RGBColor(0, 158, 115);
pub const ORANGE: Colour = RGBColor(230, 159, 0);
pub const SKY: Colour = RGBColor(86, 180, 233);
pub const PALETTE: [Colour; 6] = [BLUE, RED, GREEN, ORANGE, RGBColor(204, 121, 167), SKY];
pub const BLACK: Colour = RGBColor(27, 31, 35);
pub const GREY: Colour = RGBColor(130, 136, 144);
pub const FAINT: Colour = RGBColor(230, 232, 236);

/// The first is embedded for PNG; the others are alike in width, for viewers of the SVG.
const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
const FONT_SIZE: f64 = 16.0;
pub const LINE_HEIGHT: f64 = 19.0;
pub const USUAL_WIDTH: f64 = 560.0;
/// The drawing library takes whole coordinates only, so everything is drawn this much larger.
const FINE: f64 = 4.0;
/// No label has room for more characters, so the rest need not be measured.
const LONGEST_TEXT: usize = 200;
/// A wider scene takes a whole row of the page.
const WIDE: f64 = 1.2 * USUAL_WIDTH;

#[derive(Debug, Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from below upwards.
    Upright,
}

#[derive(Debug)]
enum Shape {
    Line(Vec<Point>, Colour, f64),
    Area(Vec<Point>, Colour),
    Dot(Point, Colour, f64),
    Text(String, Point, Anchor),
}

#[derive(Debug)]
pub struct Scene {
    width: f64,
    height: f64,
    shapes: Vec<Shape>,
}

fn font(scale: f64) -> FontDesc<'static> {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        drop(plotters::style::register_font(
            FAMILY,
            FontStyle::Normal,
            dejavu::sans::regular(),
        ))
    });
    FontDesc::new(
        FontFamily::Name(FAMILY),
        FONT_SIZE * scale,
        FontStyle::Normal,
    )
}

pub fn text_width(text: &str) -> f64 {
    font(FINE)
        .box_size(text)
        .map_or(0.0, |(width, _)| f64::from(width) / FINE)
}

/// `text`, cut with an ellipsis if it is wider than `width`.
pub fn fitted(text: &str, width: f64) -> String {
    let mut kept: String = text.chars().take(LONGEST_TEXT).collect();
    let mut ending = "";
    while text_width(&format!("{kept}{ending}")) > width && kept.pop().is_some() {
        ending = "…";
    }
    kept + ending
}

impl Scene {
    pub fn new(width: f64, height: f64) -> Self {
        Self {
            width: width.ceil(),
            height: height.ceil(),
            shapes: Vec::new(),
        }
    }

    pub fn is_wide(&self) -> bool {
        self.width > WIDE
    }

    pub fn line(&mut self, points: impl Into<Vec<Point>>, colour: Colour, thickness: f64) {
        self.shapes
            .push(Shape::Line(points.into(), colour, thickness));
    }

    pub fn dashed(&mut self, points: &[Point], colour: Colour, thickness: f64) {
        const PERIOD: f64 = 11.0;
        const DASH: f64 = 7.0;
        let mut travelled = 0.0;
        for (&(x, y), &(next_x, next_y)) in points.iter().zip(points.iter().skip(1)) {
            let dx = next_x - x;
            let dy = next_y - y;
            let length = dx.hypot(dy);
            let at = |distance: f64| (x + dx * distance / length, y + dy * distance / length);
            for dash in (travelled / PERIOD) as usize..=((travelled + length) / PERIOD) as usize {
                let start = dash as f64 * PERIOD - travelled;
                let from = start.max(0.0);
                let to = (start + DASH).min(length);
                if from < to {
                    self.line([at(from), at(to)], colour, thickness);
                }
            }
            travelled += length;
        }
    }

    pub fn area(&mut self, points: Vec<Point>, colour: Colour) {
        self.shapes.push(Shape::Area(points, colour));
    }

    pub fn rectangle(&mut self, (left, top): Point, (right, bottom): Point, colour: Colour) {
        self.area(
            vec![(left, top), (right, top), (right, bottom), (left, bottom)],
            colour,
        );
    }

    pub fn dot(&mut self, centre: Point, colour: Colour, radius: f64) {
        self.shapes.push(Shape::Dot(centre, colour, radius));
    }

    pub fn text(&mut self, text: &str, at: Point, anchor: Anchor) {
        self.shapes.push(Shape::Text(printable(text), at, anchor));
    }

    fn size(&self, scale: f64) -> (u32, u32) {
        ((self.width * scale) as u32, (self.height * scale) as u32)
    }

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, is_bitmap: bool) -> Result<()> {
        let whole = |&(x, y): &Point| ((x * FINE).round() as i32, (y * FINE).round() as i32);
        let all = |points: &[Point]| points.iter().map(whole).collect::<Vec<_>>();
        let draw = |shape: &Shape| match shape {
            Shape::Line(points, colour, thickness) => {
                let stroke = colour.stroke_width((thickness * FINE) as u32);
                // The bitmap backend draws spikes at the sharp corners of a thick path.
                let mut pieces = points.windows(if is_bitmap { 2 } else { points.len().max(2) });
                pieces.try_for_each(|piece| area.draw(&PathElement::new(all(piece), stroke)))
            }
            Shape::Area(points, colour) => area.draw(&Polygon::new(all(points), colour.filled())),
            Shape::Dot(centre, colour, radius) => area.draw(&Circle::new(
                whole(centre),
                (radius * FINE) as i32,
                colour.filled(),
            )),
            Shape::Text(text, (x, y), anchor) => {
                let (side, turn) = match anchor {
                    Anchor::Start => (HPos::Left, FontTransform::None),
                    Anchor::Middle => (HPos::Center, FontTransform::None),
                    Anchor::End => (HPos::Right, FontTransform::None),
                    Anchor::Upright => (HPos::Center, FontTransform::Rotate270),
                };
                // The bitmap backend centres the line's box, which sets the letters too high.
                let at = &(*x, y + if is_bitmap { 1.5 } else { 0.0 });
                area.draw(&Text::new(
                    text.as_str(),
                    whole(at),
                    font(FINE)
                        .transform(turn)
                        .color(&BLACK)
                        .pos(Pos::new(side, VPos::Center)),
                ))
            }
        };
        area.fill(&WHITE)
            .and_then(|()| self.shapes.iter().try_for_each(draw))
            .and_then(|()| area.present())
            .map_err(|e| error!("cannot draw a figure: {e}"))
    }

    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(
            &SVGBackend::with_string(&mut svg, self.size(FINE)).into_drawing_area(),
            false,
        )?;
        let attributes = |(width, height)| format!(r#"width="{width}" height="{height}""#);
        Ok(svg.replacen(
            &attributes(self.size(FINE)),
            &format!(r#"{} stroke-linejoin="round""#, attributes(self.size(1.0))),
            1,
        ))
    }

    /// At twice the nominal size, each pixel the mean of four that were drawn.
    pub fn png(&self) -> Result<Vec<u8>> {
        let (width, height) = self.size(FINE / 2.0);
        // Two pixels of three bytes are drawn for each one across.
        let stride = 6 * width as usize;
        let mut fine = vec![0; 2 * stride * height as usize];
        self.draw(
            &BitMapBackend::with_buffer(&mut fine, self.size(FINE)).into_drawing_area(),
            true,
        )?;
        let mut pixels = Vec::with_capacity(fine.len() / 4);
        for rows in fine.chunks(2 * stride) {
            let mean = |at: usize| {
                ([at, at + 3, at + stride, at + stride + 3]
                    .map(|i| u16::from(rows[i]))
                    .iter()
                    .sum::<u16>()
                    / 4) as u8
            };
            pixels.extend(
                (0..stride)
                    .step_by(6)
                    .flat_map(|at| [at, at + 1, at + 2].map(mean)),
            );
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&pixels))
            .map_err(|e| error!("cannot encode a figure: {e}"))?;
        Ok(bytes)
    }
}
