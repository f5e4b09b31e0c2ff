//! Tables as instruments, loggers and statistics programs write them.

use super::*;

const LABVIEW_START: &str = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t.\n\
                             ***End_of_Header***\t\n\t\n";
const LABVIEW_SEGMENT: &str = "Channels\t2\t\t\nSamples\t3\t3\t\nY_Unit_Label\tmm\tV\t\n\
                               Delta_X\t1.0\t1.0\t\n***End_of_Header***\t\t\t\n\
                               X_Value\tx\ty_ref\tComment\n";

fn labview(second_segment: &str) -> String {
    format!(
        "{LABVIEW_START}{LABVIEW_SEGMENT}0.0\t1.5\t1234.5\tzeroed\n1.0\t-2.25\t0.001\n\
         {second_segment}2.0\t3\t40\n"
    )
}

fn open(text: &str, wanted: &[&str]) -> Reader {
    let source = TableSource::Embedded(text.to_string().leak().as_bytes());
    Reader::open(&source, "t.csv", &Options::default(), wanted).unwrap()
}

#[test]
fn instruments_files_give_the_clean_values_and_their_units() {
    for text in [
        &labview(""),
        &labview(LABVIEW_SEGMENT),
        &labview("").replace('.', ","),
        &labview("").replace('\t', ","),
        // Campbell's TOA5.
        "\"TOA5\",\"x\",\"CR1000\",\"1\"\n\"TIMESTAMP\",\"x\",\"y_ref\"\n\"TS\",\"mm\",\"V\"\n\
         \"\",\"Smp\",\"Avg\"\n\"2024-03-01 10:01:00\",1.5,1234.5\n\
         \"2024-03-01 10:02:00\",-2.25,0.001\n\"2024-03-01 10:03:00\",3,40\n",
        // Rigol.
        "X1,x,y_ref,Start,Increment,\nSequence,mm,V,-6e-3,1e-6\n0,1.5,1234.5,\n1,-2.25,0.001,\n2,3,40,\n",
        // Siglent.
        "Record Length,Analog:3\nSource,x,y_ref\nVertical Scale,0.5,0.5\nSecond,mm,V\n\
         0,1.5,1234.5\n1,-2.25,0.001\n2,3,40\n",
        // Aligned columns.
        "x (mm) y_ref [V]\n1.5 1234.5\n-2.25 0.001\n3 40\n",
        "x / mm   y_ref / V\n-------  ---------\n   1.5  1234.5\n -2.25  0.001\n  3  40\n",
        "Read at            x      y ref\n-                  mm     V\n2024-03-01 10:00   1.5    1234.5\n\
         2024-03-01 10:01   -2.25  0.001\n2024-03-01 10:02   3      40\n",
        "% Model: bar.mph\n% x (mm)     y_ref (V)\n1.5 1234.5\n% checked\n-2.25 0.001\n3 40\n",
    ] {
        assert_clean(text.as_bytes());
        let reader = open(text, &["x", "y_ref"]);
        let columns = reader.require(&["x", "y_ref"]).unwrap();
        let units: Vec<_> = columns.iter().map(|&column| reader.unit(column)).collect();
        assert_eq!(units, [Some("mm"), Some("V")], "{text}");
    }
}

#[test]
fn other_programs_files_give_the_clean_values() {
    for text in [
        // Tektronix, which names its channels twice, or beside the data.
        "Model,MSO54\nChannel,x,y_ref\nVertical Scale,0.5,0.5\nLabel,,\nTIME,x,y_ref\n\
         0,1.5,1234.5\n1,-2.25,0.001\n2,3,40\n",
        "Record Length,3,,0,1.5,,Record Length,3,,0,1234.5,\nSource,x,,1,-2.25,,Source,y_ref,,1,0.001,\n\
         ,,,2,3,,,,,2,40,\n",
        // MATLAB.
        "% x y_ref\n  1.5e+00  1.2345e+03\n -2.25e+00  1.0e-03\n  3.0e+00  4.0e+01\n",
        "%x,y_ref\n1.5,1234.5\n-2.25,0.001\n3,40\n",
        // R, with the names of some of a frame's rows.
        "\"x\" \"y_ref\"\n\"Mazda RX4\" 1.5 1234.5\n\"Valiant\" -2.25 0.001\n\"Fiat 128\" 3 40\n",
        "\"x\";\"y_ref\"\n\"17\";1,5;1234,5\n\"4\";-2,25;0,001\n\"9\";3;40\n",
        // pandas, with an index of two levels.
        ",,x,y_ref\na,0,1.5,1234.5\na,1,-2.25,0.001\nb,0,3,40\n",
    ] {
        assert_clean(text.as_bytes());
    }
}

#[test]
fn a_percent_sign_may_start_a_name_or_be_a_unit() {
    assert_eq!(open("%RH,T\n40,20\n", &["T"]).names(), ["%RH", "T"]);
    assert_eq!(open("%RH T\n40 20\n", &["%RH"]).names(), ["%RH", "T"]);
    assert_eq!(open("RH,T\n%,K\n40,290\n", &["T"]).unit(0), Some("%"));
}

#[test]
fn what_could_put_cells_under_the_wrong_names_is_refused() {
    let swapped = LABVIEW_SEGMENT.replace("x\ty_ref", "y_ref\tx");
    assert!(refusal(&labview(&swapped)).contains("other channels or units"));
    assert!(refusal(&labview(&LABVIEW_SEGMENT.replace("mm", "m"))).contains("other channels"));
    // The cell without a name may be the first or the last.
    assert!(refusal("x\ty_ref\n5\t1\t2\n7\t3\t4\n8\t5\t6\n").contains("name every column"));
}

#[test]
fn a_header_below_too_many_lines_is_said_to_be_there() {
    let below = |lines: usize| "a note\n".repeat(lines) + CLEAN;
    assert_clean(below(200).as_bytes());
    assert!(refusal(&below(250)).contains("line 251, but at most 200 lines"));
    assert!(refusal(&below(6000)).contains("line 6001, but at most 200 lines"));
}

#[test]
fn identifiers_are_carried_and_grouped_as_they_are_written() {
    let text = "well;code;long;x\n3D12;3E12;9007199254740993;1,5\n2D7;30E11;9007199254740992;1e3\n";
    let kinds = open(text, &["x"]).kinds().unwrap();
    assert_eq!(kinds, [Kind::Text, Kind::Text, Kind::Integer, Kind::Number]);
    let mut reader = open(text, &["x"]);
    let mut row = Row::default();
    reader.next(&mut row).unwrap();
    for (column, written) in ["3D12", "3E12", "9007199254740993", "1.5"]
        .iter()
        .enumerate()
    {
        assert_eq!(reader.carried(&row, column, None).text(), *written);
        assert_eq!(reader.group(&row, column).unwrap(), *written);
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]
    #[test]
    fn written_text_is_read_back(text in "[-+=@a]{1,3}(;[-+=@a]{1,2})?") {
        let mut bytes = Vec::new();
        let mut writer = Box::new(CsvWriter::new(&mut bytes, &["x".into(), "class".into()]).unwrap());
        writer.write(&mut [Cell::Number(1.5), Cell::Text(&text)].into_iter()).unwrap();
        writer.finish().unwrap();
        let mut reader = open(&String::from_utf8(bytes).unwrap(), &["x", "class"]);
        let mut row = Row::default();
        reader.next(&mut row).unwrap();
        prop_assert_eq!(row.get(1), Cell::Text(&text));
    }
}

#[test]
fn the_mark_of_a_reference_is_no_unit() {
    let reader = open(
        "x,CO(GT),T [ref],NO(GT) [ppb],CO2 (Gt)\n1,2,3,4,5\n",
        &["x"],
    );
    let units = [1, 2, 3, 4].map(|column| reader.unit(column));
    assert_eq!(units, [None, None, Some("ppb"), Some("Gt")]);
}
