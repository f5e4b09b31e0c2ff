//! The program as its users run it. One test binary keeps linking short.

mod audit;
mod budget;
mod calibrate;
mod inputs;
mod jcgm;
mod output;
mod sandbox;
