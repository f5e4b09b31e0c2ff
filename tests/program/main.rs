//! The program as its users run it. One test binary keeps linking short.

mod audit;
mod budget;
mod calibrate;
mod classify;
mod curves;
mod data;
mod floors;
mod formats;
mod init;
mod inputs;
mod jcgm;
mod lags;
mod learn;
mod library;
mod local;
mod losses;
mod maps;
mod measure;
mod netcdf;
#[cfg(feature = "onnx")]
mod one_command;
mod onnx;
mod output;
mod range;
mod remedies;
mod reproduce;
mod sampling;
mod sandbox;
mod score;
mod series;
mod service;
mod sources;
mod statement;
mod tables;
mod unc;
mod units;
