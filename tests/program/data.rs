//! Fetching and importing data sets, with made-up files in the originals' formats.

use crate::sandbox::*;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

/// Serves `content` on the loopback interface for the rest of the tests, and gives its address.
fn serve(content: fn(&str) -> Option<Vec<u8>>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().take(100).flatten() {
            let request: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let path = request[0].split(' ').nth(1).unwrap();
            let found = content(path);
            let status = if found.is_some() {
                "200 OK"
            } else {
                "404 Not Found"
            };
            let body = found.unwrap_or_default();
            write!(
                stream,
                "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
                body.len()
            )
            .and_then(|()| stream.write_all(&body))
            .ok();
        }
    });
    address
}

fn region(path: &str) -> Option<Vec<u8>> {
    let bands = [
        "nir",
        "blue",
        "green",
        "red",
        "swir_1",
        "swir_2",
        "red_edge_1",
        "red_edge_2",
        "red_edge_3",
        "NDVI",
    ];
    let names: Vec<_> = ["S1", "S2"]
        .iter()
        .flat_map(|half| bands.map(|band| format!("{band}_{half}")))
        .collect();
    let row = |i: usize| {
        let class = i % 2;
        let reflectance = |band: usize| {
            let noise = 0.05 * scatter(i * (band + 3) * (i + path.len()));
            format!("{:.6}", 0.3 + 0.1 * class as f64 + noise)
        };
        let cells: Vec<_> = (0..names.len()).map(reflectance).collect();
        format!("{class}.000000 {}", cells.join(" "))
    };
    let header = format!("# Class {}", names.join(" "));
    path.starts_with("/data/")
        .then(|| csv(&header, 200, row).into())
}

/// A record of 75 s of a ramp, with a gap in its second segment.
fn archive(group: &str, checksum_error: i16) -> Vec<u8> {
    let pulse: Vec<i16> = (0..9376)
        .map(|i| if i == 4000 { i16::MIN } else { i })
        .collect();
    let checksum = pulse
        .iter()
        .fold(checksum_error, |sum, &sample| sum.wrapping_add(sample));
    let header = format!(
        "r 2 125 9376\n\
         r.dat 16 1000(-500)/NU 0 0 0 {checksum} 0 PPG\n\
         r.dat 16 1(0)/mV 0 0 0 0 0 ECG\n\
         #<Original Subject ID>: p_{group} "
    );
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (ending, content) in [
        ("hea", header.into_bytes()),
        (
            "dat",
            pulse
                .iter()
                .flat_map(|sample| [sample.to_le_bytes(), [0, 0]].concat())
                .collect(),
        ),
    ] {
        zip.start_file(
            format!("mimic_perform_{group}_wfdb/mimic_perform_{group}_001.{ending}"),
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
        zip.write_all(&content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn an_absent_set_is_explained_and_a_fetched_one_is_checked_and_then_runs() {
    let sandbox = Sandbox::with_study(include_str!("../../experiments/cropland.toml"));
    let mirror = serve(region);
    sandbox.assert_refused(
        "classify study.toml",
        "run `mlgum data fetch sentinel2-cropland`",
    );
    sandbox.assert_refused(
        &format!("data fetch sentinel2-cropland --from {mirror}/gone"),
        "404",
    );
    sandbox.assert_refused(
        &format!("data fetch sentinel2-cropland --from {mirror}"),
        "not that of the published",
    );
    assert!(!sandbox.text("data list").contains("installed"));
    sandbox.text(&format!(
        "data fetch sentinel2-cropland --from {mirror} --unverified"
    ));
    assert!(sandbox.text("data list").contains("installed"));
    let result = sandbox.json("classify study.toml");
    assert_eq!(
        [0, 3].map(|i| at(&result, &format!("evaluations.{i}.rows")).clone()),
        [100, 200]
    );
}

#[test]
fn wfdb_records_are_checked_resampled_and_cut_without_their_gaps() {
    let sandbox = Sandbox::with_study(include_str!("../../experiments/ppg.toml"));
    sandbox.assert_refused("classify study.toml", "run `mlgum data fetch ppg-af`");
    sandbox.write("mimic_perform_af_wfdb.zip", archive("af", 1));
    sandbox.assert_refused(
        "data import ppg-af . --unverified",
        "af_001: the samples do not match the header's checksum",
    );

    let mirror = serve(|path| {
        Some(archive(
            path.strip_prefix("/mimic_perform_")?
                .strip_suffix("_wfdb.zip")?,
            0,
        ))
    });
    sandbox.text(&format!("data fetch ppg-af --from {mirror} --unverified"));
    let mut table = String::new();
    flate2::read::GzDecoder::new(
        std::fs::File::open(sandbox.path("data sets/ppg-af.csv.gz")).unwrap(),
    )
    .read_to_string(&mut table)
    .unwrap();
    let rows: Vec<Vec<_>> = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').collect())
        .collect();
    assert_eq!(
        rows.iter()
            .map(|row| row[..4].join(" "))
            .collect::<Vec<_>>(),
        [
            "p_af af_001 0 1",
            "p_af af_001 2 1",
            "p_non_af non_af_001 0 0",
            "p_non_af non_af_001 2 0"
        ]
    );
    // Sample 320 is at 10 s, where the ramp is 1250.
    let samples = &rows[0][5..];
    assert!((samples[320].parse::<f64>().unwrap() - 1.75).abs() < 0.002);
}
