//! A scene as SVG, whose labels stay text.

use super::colour::Colour;
use super::scene::{Anchor, Label, Point, Scene, Shape, Stroke};
use super::text::{EM, Face, Letter};
use crate::report::html;

/// The first is the font that labels are measured in; the others are alike in width.
const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

/// To a hundredth, which is finer than any printer.
fn rounded(length: f64) -> f64 {
    // Adding zero takes the sign from −0.
    (length * 100.0).round() / 100.0 + 0.0
}

/// Each point after the first is given from the one before, which takes fewer digits.
fn path(points: &[Point]) -> String {
    let mut data = String::new();
    let mut last = None;
    for &(x, y) in points {
        let x = rounded(x);
        let y = rounded(y);
        let step = last.map(|(last_x, last_y)| (rounded(x - last_x), rounded(y - last_y)));
        data += &match step {
            None => format!("M{x} {y}"),
            Some((dx, 0.0)) => format!("h{dx}"),
            Some((0.0, dy)) => format!("v{dy}"),
            Some((dx, dy)) => format!("l{dx} {dy}"),
        };
        last = Some((x, y));
    }
    data
}

fn escaped(letters: &[Letter]) -> String {
    let text: String = letters.iter().map(|letter| letter.character).collect();
    html::escaped(&text)
}

fn text(label: &Label) -> String {
    let x = rounded(label.at.0);
    let y = rounded(label.at.1);
    let place = if label.is_turned {
        format!(r#"transform="translate({x} {y}) rotate(-90)""#)
    } else {
        format!(r#"x="{x}" y="{y}""#)
    };
    let anchor = match label.anchor {
        Anchor::Start => "",
        Anchor::Middle => r#" text-anchor="middle""#,
        Anchor::End => r#" text-anchor="end""#,
    };
    let mut content = String::new();
    let mut rise = 0.0;
    for run in label.line.runs() {
        let first = run[0];
        let mut style = String::new();
        if first.face == Face::Italic {
            style += r#" font-style="italic""#;
        }
        if first.size() != EM {
            style += &format!(r#" font-size="{}""#, rounded(first.size()));
        }
        if first.rise() != rise {
            style += &format!(r#" dy="{}""#, rounded(rise - first.rise()));
            rise = first.rise();
        }
        content += &match style.as_str() {
            "" => escaped(run),
            _ => format!("<tspan{style}>{}</tspan>", escaped(run)),
        };
    }
    format!("<text {place}{anchor}>{content}</text>\n")
}

impl Scene {
    pub fn svg(&self) -> String {
        let width = rounded(self.width);
        let height = rounded(self.height);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}pt\" height=\"{}pt\" \
             viewBox=\"0 0 {width} {height}\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n\
             <g fill=\"none\" stroke-linejoin=\"round\">\n",
            rounded(self.width * self.scale),
            rounded(self.height * self.scale),
        );
        svg.extend(self.shapes.iter().map(|shape| self.element(shape)));
        svg += &format!("</g>\n<g font-family=\"{FAMILY}\" font-size=\"{EM}\">\n");
        svg.extend(self.labels.iter().map(text));
        svg + "</g>\n</svg>\n"
    }

    fn element(&self, shape: &Shape) -> String {
        let mut data = String::new();
        let mut style = String::new();
        match shape {
            Shape::Lines { paths, stroke } => {
                data.extend(paths.iter().map(|points| path(points)));
                style += &self.stroke_attributes(*stroke);
            }
            Shape::Areas {
                outlines,
                fill,
                edge,
            } => {
                data.extend(outlines.iter().map(|points| path(points) + "z"));
                style.extend(fill.map(|fill| format!(r#" fill="{}""#, self.hexadecimal(fill))));
                style.extend(edge.map(|edge| self.stroke_attributes(edge)));
            }
            // A line of no length with round ends is the shortest way to write a dot.
            Shape::Dots {
                centres,
                radius,
                colour,
            } => {
                data.extend(centres.iter().map(|&centre| path(&[centre]) + "h.01"));
                style += &self.stroke_attributes(Stroke::solid(*colour, 2.0 * radius));
                style += r#" stroke-linecap="round""#;
            }
        }
        format!("<path{style} d=\"{data}\"/>\n")
    }

    fn stroke_attributes(&self, stroke: Stroke) -> String {
        let colour = self.hexadecimal(stroke.colour);
        let thickness = rounded(stroke.thickness);
        let mut attributes = format!(r#" stroke="{colour}" stroke-width="{thickness}""#);
        if !stroke.dashes.is_empty() {
            let lengths: Vec<_> = stroke.dashes.iter().map(f64::to_string).collect();
            attributes += &format!(r#" stroke-dasharray="{}""#, lengths.join(" "));
        }
        attributes
    }

    fn hexadecimal(&self, colour: Colour) -> String {
        let Colour([red, green, blue]) = self.ink(colour);
        format!("#{red:02x}{green:02x}{blue:02x}")
    }
}
