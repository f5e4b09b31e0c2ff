//! Propagates the uncertainties in a NetCDF file to a reflectance, and reads the result back.
//!
//! Run from the repository's folder: `cargo run --example fields`.

use mlgum::unc::{self, Inspection, Netcdf, Propagation};
use mlgum::{Options, Result, concise};
use std::path::Path;

fn main() -> Result<()> {
    let options = Options::default();
    let radiances = Netcdf::file("experiments/radiometry.nc");
    let reflectance = Propagation::equations(&["Rrs = (Lt - rho*Li)/Es"]).unit("sr-1");
    let out = Path::new("out/fields/Rrs.nc");
    let report = unc::propagate(&radiances, &reflectance, Some(out), &options)?;
    for variable in &report.propagated()?.variables {
        for component in &variable.components {
            println!("{}: median u = {:.1e}", component.name, component.u.median);
        }
    }

    let two_bands = Inspection::default()
        .variable("Rrs")
        .at(&[("wavelength", 0)])
        .at(&[("wavelength", 5)]);
    let found = unc::show(&Netcdf::file(out), &two_bands, &options)?.inventory()?;
    for point in &found.points {
        println!(
            "Rrs at {} = {}",
            point.at,
            concise(point.value, point.total)
        );
    }
    println!("Their correlation is {:.2}", found.correlation[0][1]);
    Ok(())
}
