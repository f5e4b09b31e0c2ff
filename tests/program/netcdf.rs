//! Files as netCDF-C writes them, from `tests/fixtures/make_netcdf.py`.

use crate::sandbox::*;
use netcdf_reader::{NcAttrValue, NcFile, NcReadable, NcType};

fn with(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.fixture(&format!("netcdf/{name}"));
    sandbox
}

fn stored<T: NcReadable>(file: &NcFile, name: &str) -> Vec<T> {
    file.read_variable(name).unwrap().into_iter().collect()
}

fn attribute(file: &NcFile, name: &str, key: &str) -> Option<NcAttrValue> {
    let found = file.variable(name).unwrap().attribute(key);
    found.map(|attribute| attribute.value.clone())
}

fn text(file: &NcFile, name: &str, key: &str) -> Option<String> {
    attribute(file, name, key)?.as_string()
}

#[test]
fn coordinates_keep_their_types_attributes_bounds_and_mappings() {
    let sandbox = with("located.nc");
    sandbox.text("unc propagate located.nc --equation y=2*T --out y.nc");
    let file = NcFile::open(sandbox.path("y.nc")).unwrap();
    assert_eq!(stored::<i64>(&file, "time"), [(1 << 60) + 1, (1 << 60) + 2]);
    assert_eq!(file.variable("x").unwrap().dtype, NcType::Short);
    assert_eq!(stored::<i32>(&file, "lat"), [511, 512, 513]);
    assert_eq!(stored::<f32>(&file, "x_ends")[..2], [5.0, 15.0]);
    let stations = file.read_variable_as_strings("station").unwrap();
    assert_eq!(stations, ["Kew", "Bern", "Oslo"]);
    for (name, key, expected) in [
        ("y", "coordinates", "station lat wgs"),
        ("y", "grid_mapping", "utm: x wgs: lat"),
        ("x", "bounds", "x_ends"),
        ("station", "cf_role", "timeseries_id"),
        ("utm", "grid_mapping_name", "transverse_mercator"),
        ("wgs", "long_name", "WGS 84 °"),
    ] {
        assert_eq!(text(&file, name, key).as_deref(), Some(expected));
    }
    let scale = attribute(&file, "lat", "scale_factor");
    assert_eq!(scale, Some(NcAttrValue::Doubles(vec![0.1])));

    sandbox.text("unc propagate located.nc --equation y=2*T --mean x --out mean.nc");
    let file = NcFile::open(sandbox.path("mean.nc")).unwrap();
    assert!(file.variable("time").is_ok() && file.variable("x_ends").is_err());
    assert_eq!(text(&file, "y", "grid_mapping"), None);
}

#[test]
fn a_variable_in_a_group_has_the_components_of_its_own_branch() {
    let sandbox = with("grouped.nc");
    for (name, u) in [("day/T", 0.3), ("/night/T", 0.4), ("S", 0.3)] {
        let shown = sandbox.json(&format!("unc show grouped.nc {name} --at x=1"));
        assert_near(&shown, "points.0.total", u, 1e-12);
    }
    let all = sandbox.json("unc show grouped.nc");
    assert_eq!(all["variables"].as_array().unwrap().len(), 4);
    assert_warns(&all, "`u_far`, which is not in the file");
    for arguments in ["show grouped.nc T", "propagate grouped.nc --equation y=T"] {
        sandbox.assert_refused(&format!("unc {arguments}"), "`day/T`, `night/T`");
    }
}

#[test]
fn groups_are_combined_only_on_one_grid() {
    let sandbox = with("grouped.nc");
    let propagate = "unc propagate grouped.nc --out y.nc --equation";
    for equation in [
        "y=`day/T`-`night/T`",
        "y=a-b --input a=day/T --input b=night/T",
    ] {
        sandbox.text(&format!("{propagate} {equation}"));
        let shown = sandbox.json("unc show y.nc y --at x=0");
        assert_near(&shown, "points.0.total", 0.5, 1e-9);
        assert_eq!(at(&shown, "variables.0.components.1.name"), "u_y_night_T");
    }
    for (equation, said) in [
        ("y=S-T_shifted", "coordinates differ"),
        ("y=S-T_short", "of the sizes"),
        ("y=S-`day/soil/S`", "a variable of its own"),
    ] {
        sandbox.assert_refused(&format!("{propagate} {equation}"), said);
    }
}

#[test]
fn a_float_range_on_packed_values_masks_what_is_outside_it() {
    let sandbox = with("conventions.nc");
    for name in ["unpacked", "packed"] {
        let shown = sandbox.json(&format!("unc show conventions.nc {name} --at x=1 --at x=2"));
        assert_eq!(at(&shown, "variables.0.missing"), 1);
        assert_near(&shown, "points.0.value", 271.15, 1e-4);
        assert_near(&shown, "points.1.value", 300.0, 1e-4);
        assert_warns(&shown, &format!("applied to the {name} values"));
    }
}

#[test]
fn a_standard_error_is_absolute_and_two_are_never_added() {
    let sandbox = with("conventions.nc");
    let shown = sandbox.json("unc show conventions.nc RH --at x=0");
    assert_near(&shown, "points.0.total", 1.5, 1e-12);
    assert_warns(&shown, "may hold systematic errors");
    sandbox.assert_refused("unc show conventions.nc doubtful", "CF does not say");
}

#[test]
fn a_compression_that_cannot_be_read_is_not_called_damage() {
    with("conventions.nc").assert_refused("unc show conventions.nc bzip2", "with zlib, zstd or no");
}

#[test]
fn a_measured_table_keeps_its_identifiers() {
    let sandbox = Sandbox::with_study(SENSOR);
    sandbox.text("audit study.toml --out m");
    let table = "serial,well,x\n9007199254740993,12,20\n7,B3,21\n";
    sandbox.write("t.csv", table);
    sandbox.text("measure m/model.mlgum t.csv --out t.nc");
    let file = NcFile::open(sandbox.path("t.nc")).unwrap();
    assert_eq!(stored::<i64>(&file, "serial"), [9007199254740993, 7]);
    assert_eq!(file.read_variable_as_strings("well").unwrap(), ["12", "B3"]);

    // A workbook has numbers and texts in one column.
    sandbox.fixture("netcdf/mixed.xlsx");
    sandbox.text("measure m/model.mlgum mixed.xlsx --out mixed.nc");
    let file = NcFile::open(sandbox.path("mixed.nc")).unwrap();
    assert_eq!(file.read_variable_as_strings("well").unwrap(), ["12", "B3"]);
}
