//! The data is found whatever its shape, and a fault in it is refused with its place.

use std::io::Write;

use jiff::civil::date;

use crate::support::{read, read_one, rows};

#[test]
fn dated_captions_and_a_second_table_are_not_the_data() {
    let captions = "HZB-Nummer: ;G1\nPegelnullpunkt:\n gültig seit: ;Höhe [m ü.A.]:\n 01.01.1981 ;412,5\n 01.01.1999 ;412,1\n\
        Einheit: ;l/s\nWerte:\n";
    let data = rows(|day| format!("{} 00:00:00 ; 2000,0", day.strftime("%d.%m.%Y")));
    let percentiles = "\nDag;Måned;Minimum\n01;01;0,5\n02;01;0,6\n";
    read("G1", &[("export.csv", format!("{captions}{data}{percentiles}"))], "").has(365, 2.0);
}

#[test]
fn a_quoted_cell_may_have_two_lines() {
    read_one("date,flow,remark\n2003-01-01,1,\"weir\nrebuilt\"\n2003-01-02,3,\n", "").has(2, 2.0);
    read_one("date,flow,remark\n2003-01-01,1,\"weir\n2003-01-02,3,\n", "")
        .is_refused(&["line 2", "never closed"]);
}

#[test]
fn a_spare_or_a_missing_cell_does_not_matter_unless_it_is_half_a_number() {
    read_one("date;flow;level\n2003-01-01;1\n2003-01-02;3;7;checked\n", "").has(2, 2.0);
    read_one("date,flow\n2003-01-01,1,5\n", "").is_refused(&["line 2: has 3 cells"]);
}

#[test]
fn a_wrong_date_is_refused_unless_it_has_no_flow() {
    read_one("date,flow\n2003-02-28,1\n2003-02-30,1\n", "").is_refused(&["line 3: \"2003-02-30\""]);
    read_one("2003-13-01,1\n2003-01-02,1\n2003-01-03,1\n", "").is_refused(&["line 1"]);
    read_one("date,flow\n2003-01-01,1\n,2\n", "").is_refused(&["line 3: has a flow but no date"]);
    read_one("dia,mes,ano,caudal\n28,FEB,2003,1\n29,FEB,2003,\n1,MAR,2003,3\n", "").has(2, 2.0);
}

#[test]
fn a_mistyped_year_does_not_lengthen_the_record() {
    let text = format!("date,flow\n{}", rows(|day| format!("{day},2")).replace("2003-06-01", "2201-06-01"));
    read_one(&text, "").has(364, 2.0).notes("line 153: 2201-06-01 is far from all the other dates");
}

#[test]
fn stations_that_are_numbered_to_31_are_no_days() {
    let names: Vec<String> = (1..=31).map(|station| station.to_string()).collect();
    let months: String = (1..=12).map(|month| format!("2003-{month:02},{}\n", names.join(","))).collect();
    read("7", &[("all.csv", format!("month,{}\n{months}", names.join(",")))], "").has(365, 7.0);
}

#[test]
fn an_archive_within_an_archive_is_known_by_its_content() {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(b"date,flow\n2003-01-01,2\n").unwrap();
    let inner = packed.finish().unwrap();
    let mut header = tar::Header::new_gnu();
    header.set_size(inner.len() as u64);
    let mut archive = tar::Builder::new(Vec::new());
    archive.append_data(&mut header, "daily/G1.dat", &inner[..]).unwrap();
    read("G1", &[("download.bin", archive.into_inner().unwrap())], "").has(1, 2.0);
}

#[test]
fn each_block_of_zrxp_has_its_own_station_and_quantity() {
    let block = |station: &str, quantity: &str, unit: &str, value: u32| {
        format!(
            "#SANR{station}|*|CNAME{quantity}|*|\n#CUNIT{unit}|*|RINVAL-777|*|\n20030101000000 {value}\n20030102000000 -777\n"
        )
    };
    let text =
        [block("11", "W", "cm", 50), block("11", "Q", "l/s", 2000), block("12", "Q", "l/s", 9000)].concat();
    read("11", &[("export.zrx", text)], "").has(1, 2.0).notes("levels");
}

#[test]
fn readings_are_weighed_by_their_time() {
    // From 10:00 to 12:00 the flow rises to 25 and falls again, which adds 1 m³/s to the day.
    let times = [("00:00", 1), ("10:00", 1), ("10:30", 13), ("11:00", 25), ("11:30", 13), ("12:00", 1)];
    let text: String = times.iter().map(|(time, flow)| format!("2003-01-01 {time},{flow}\n")).collect();
    read_one(&format!("time,flow\n{text}"), "").has(1, 2.0);
}

#[test]
fn a_midnight_in_utc_is_the_local_day() {
    let text = "time,flow\n2002-12-31T23:00Z,1\n2003-01-01T23:00Z,3\n";
    let first_day = |keys| *read_one(text, keys).joined().keys().next().unwrap();
    assert_eq!(
        ["", "utc_offset_hours = 1", "utc_offset_hours = 0"].map(first_day),
        [date(2003, 1, 1), date(2003, 1, 1), date(2002, 12, 31)]
    );
    read_one(text, "").notes("utc_offset_hours");
}

#[test]
fn each_refusal_names_a_key_that_then_works() {
    let numbered = |row: fn(jiff::civil::Date) -> String| rows(row);
    let cases = [
        (numbered(|day| format!("{day} 50 2")), "records.columns", "columns = ['date', '', 'flow']"),
        (
            format!("when,flow\n{}", numbered(|day| format!("{},2", day.strftime("%j-%Y")))),
            "records.date_format",
            "date_format = '%j-%Y'",
        ),
        (
            format!("date,left,right\n{}", numbered(|day| format!("{day},5,2"))),
            "records.col_value",
            "col_value = 'right'",
        ),
        (
            format!("date,flow (gal/fortnight)\n{}", numbered(|day| format!("{day},2000"))),
            "records.unit",
            "unit = 'l/s'",
        ),
        (
            format!("date,run,flow\n{}", numbered(|day| format!("{day},a,5\n{day},b,2"))),
            "records.where",
            "where = { run = 'b' }",
        ),
        (
            format!("date,parameter,value\n{}", numbered(|day| format!("{day},a,5\n{day},b,2"))),
            "records.where",
            "where = { parameter = 'b' }",
        ),
        (
            format!("date,level\n{}", numbered(|day| format!("{day},2"))),
            "records.files",
            "files = [{ pattern = '*', col_value = 'level' }]",
        ),
    ];
    for (text, key, setting) in cases {
        read_one(&text, "").is_refused(&[key]);
        read_one(&text, setting).has(365, 2.0);
    }
}

#[test]
fn in_an_aligned_table_a_code_never_slips_into_the_place_of_a_blank_flow() {
    let text = "Daily flow in cubic metres/sec 99999.999\n\
        DATE     D AVG F/R  QUAL\n\
        20030101     5.000     1\n\
        20030102             170\n\
        20030103    11.000    66\n";
    read_one(text, "").has(2, 8.0);
}
