//! The program as its users run it. One test binary keeps linking short.

mod audit;
mod calibrate;
mod output;
mod sandbox;
