//! Fetching and importing data sets, with made-up files in the originals' formats.

use crate::sandbox::*;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::Arc;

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

/// Three rows a day for the first 28 days of March to October, as UCI's file spells them.
fn air_quality() -> String {
    let header = "Date;Time;CO(GT);PT08.S1(CO);NMHC(GT);C6H6(GT);PT08.S2(NMHC);NOx(GT);\
                  PT08.S3(NOx);NO2(GT);PT08.S4(NO2);PT08.S5(O3);T;RH;AH;;";
    let row = |i: usize| {
        let time = format!(
            "{:02}/{:02}/2004;{:02}.00.00",
            1 + i / 3 % 28,
            3 + i / 84,
            i % 3 * 8
        );
        let co = 2.0 + scatter(i);
        let response = |column: usize| 100.0 * co + 10.0 * scatter((i + 1) * (column + 2));
        let mut cells: Vec<_> = (0..13).map(|j| format!("{:.1}", response(j))).collect();
        cells[0] = if i == 0 {
            "-200".into()
        } else {
            format!("{co:.2}")
        };
        format!("{time};{};;", cells.join(";").replace('.', ","))
    };
    let table = csv(header, 8 * 84, row);
    format!("{}\n;;;;;;;;;;;;;;;;\n", table.trim_end()).replace('\n', "\r\n")
}

fn air_quality_archive() -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file(
        "AirQualityUCI.csv",
        zip::write::SimpleFileOptions::default(),
    )
    .unwrap();
    zip.write_all(air_quality().as_bytes()).unwrap();
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_series_is_the_same_whether_fetched_or_imported_in_any_form() {
    let sandbox = Sandbox::new();
    let installed = sandbox.path("data sets/air-quality.csv.gz");
    let mirror = serve(|path| (path == "/air+quality.zip").then(air_quality_archive));
    let fetch = format!("data fetch air-quality --from {mirror}");
    sandbox.assert_refused(&fetch, "not that of the published");
    sandbox.text(&format!("{fetch} --unverified"));
    let fetched = std::fs::read(&installed).unwrap();
    let assert_same = |path: &str| {
        std::fs::remove_file(&installed).unwrap();
        sandbox.text(&format!("data import air-quality {path} --unverified"));
        assert!(std::fs::read(&installed).unwrap() == fetched, "{path}");
    };
    sandbox.write("converted.csv.gz", &fetched);
    assert_same("converted.csv.gz");
    sandbox.write("air+quality.zip", air_quality_archive());
    assert_same("air+quality.zip");
    assert_same(".");
    std::fs::remove_file(sandbox.path("air+quality.zip")).unwrap();
    sandbox.write("AirQualityUCI.csv", air_quality());
    assert_same("AirQualityUCI.csv");
    assert_same(".");

    sandbox.write("bad.csv", air_quality().replace("02/03/2004", "32/03/2004"));
    sandbox.assert_refused("data import air-quality bad.csv", "line 5");
}

#[test]
fn the_gas_sensors_are_audited_on_one_period_and_verified_on_others() {
    let study = include_str!("../../experiments/air-quality.toml");
    let sandbox = Sandbox::with_study(&study.replace("\"mlp\"", "\"linear\""));
    let skipped = sandbox.json("reproduce air-quality");
    assert_eq!(
        at(&skipped, "experiments.0.skipped"),
        "mlgum data fetch air-quality"
    );
    sandbox.write("AirQualityUCI.csv", air_quality());
    sandbox.text("data import air-quality . --unverified");
    sandbox.text("audit study.toml --out first");

    let verify = |table: &str| format!("verify first/model.mlgum dataset:{table} --missing -200");
    for (period, rows) in [
        ("2004-09", 84),
        ("2004-09-01--2004-09-07", 21),
        ("2004-09-28--2004-10", 87),
        ("2004-03", 83),
    ] {
        let result = sandbox.json(&verify(&format!("air-quality/{period}")));
        assert_eq!(at(&result, "rows"), rows, "{period}");
    }
    sandbox.assert_refused(&verify("air-quality/2004-9"), "is not a period");
    sandbox.assert_refused(&verify("air-quality/2005"), "and 2004-10-28T16:00:00");
    sandbox.assert_refused(&verify("ppg-af/2004"), "has no times");
}

/// Answers every request with "not found", under the certificate of `make_certificates.sh`.
fn serve_over_tls() -> String {
    let certificate = include_bytes!("../fixtures/certificates/server.der").to_vec();
    let key = include_bytes!("../fixtures/certificates/server-key.der").to_vec();
    #[expect(
        deprecated,
        reason = "it is the provider that the program is built with"
    )]
    let cryptography = Arc::new(rustls::crypto::ring::default_provider());
    let settings = rustls::ServerConfig::builder_with_provider(cryptography)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate.into()], key.try_into().unwrap());
    let settings = Arc::new(settings.unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("https://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let connection = rustls::ServerConnection::new(settings.clone()).unwrap();
            let mut stream = BufReader::new(rustls::StreamOwned::new(connection, socket));
            let lines = stream.by_ref().lines().map_while(Result::ok);
            lines.take_while(|line| !line.is_empty()).for_each(drop);
            let answer = b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n";
            stream.get_mut().write_all(answer).ok();
        }
    });
    address
}

#[test]
fn a_server_is_trusted_once_the_systems_certificates_vouch_for_it() {
    let sandbox = Sandbox::new();
    sandbox.fixture("certificates/authority.pem");
    let fetch = format!("data fetch ppg-af --from {}", serve_over_tls());
    sandbox.assert_refused(&fetch, "certificate is not trusted");
    let mut trusting = sandbox.command(&fetch);
    let run = trusting.env("SSL_CERT_FILE", "authority.pem").output();
    let errors = String::from_utf8(run.unwrap().stderr).unwrap();
    assert!(errors.contains("status: 404"), "{errors}");
}
