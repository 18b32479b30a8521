//! Only what is shown to be the same station, quantity and statistic is joined, and in its true unit.

use crate::support::{read, read_one, rows};

fn daily(header: &str, value: &str) -> String {
    format!("{header}\n{}", rows(|day| format!("{day},{value}")))
}

#[test]
fn a_unit_is_read_whole() {
    let two_m3s = [
        ("l/s/km2", 2000.0 / 86.4),
        ("1000 m3/d", 172.8),
        ("L/sec", 2000.0),
        ("mm", 2.0),
        ("m^3", 172_800.0),
    ];
    for (unit, value) in two_m3s {
        read_one(&daily(&format!("date,discharge ({unit})"), &value.to_string()), "").has(365, 2.0);
    }
    let months = (1..=12).map(|month| jiff::civil::date(2003, month, 1));
    let totals: String =
        months.map(|day| format!("{day},{}\n", 172.8 * f64::from(day.days_in_month()))).collect();
    for unit in ["ML/month", "ML"] {
        read_one(&format!("date,flow ({unit})\n{totals}"), "").has(365, 2.0);
    }
}

#[test]
fn levels_peaks_and_simulations_are_refused_as_such() {
    let files = [
        ("G1.csv", "date,wartosc (cm)", "levels"),
        ("G1.csv", "date,value (mm)", "levels"),
        ("G1.csv", "#parametertype_name;Water Course Level\ndate,value", "levels"),
        ("G1_Wasserstand.csv", "date,value", "levels"),
        ("G1.csv", "date,peak_flow_m3s", "peaks"),
        ("G1_maxima.csv", "date,flow", "peaks"),
        ("simulated/G1.csv", "date,flow", "simulated"),
        ("G1.csv", "Einheit:,°C\ndate,value", "another quantity"),
        ("G1.csv", "date,sediment discharge (kg/s)", "another quantity"),
    ];
    for (name, header, what) in files {
        read("G1", &[(name, daily(header, "2"))], "").is_refused(&[what]);
    }
    read("G1", &[("G1_Peak_Creek_15_min.csv", daily("date,value", "2"))], "").has(365, 2.0);
}

#[test]
fn a_stated_id_is_final() {
    let text = format!("station_id,date,flow\n{}", rows(|day| format!("G2,{day},2")));
    assert!(read_one(&text, "").series.is_empty());
    read_one(&text, "col_station = ''").has(365, 2.0);
}

#[test]
fn a_data_set_may_be_absent_from_an_id_but_never_different() {
    let has_series =
        |site: &str, name: &str| !read(site, &[(name, daily("date,flow", "2"))], "").series.is_empty();
    assert!(has_series("camelsgb_7301", "7301.csv") && has_series("7301", "camelsch_7301.csv"));
    assert!(has_series("camelsgb_7301", "CAMELS_GB_hydromet_timeseries_7301_19701001-20150930.csv"));
    for name in ["camelsch_7301.csv", "camelsch/7301.csv", "CAMELS_CH_obs_based_7301.txt"] {
        assert!(!has_series("camelsgb_7301", name), "{name}");
    }
    assert!(has_series("2003", "2003_Abfluss.csv") && has_series("2020", "obs_based_2020.csv"));
    for name in ["2788_Abfluss_2003.csv", "Abfluss_2003-01-01.csv", "flows_2003.csv"] {
        assert!(!has_series("2003", name), "{name}");
    }
}

#[test]
fn two_series_that_nothing_tells_apart_are_refused() {
    let twice =
        |second: &str| format!("{}{}", daily("date,flow", "2"), rows(|day| format!("{day},{second}")));
    read_one(&twice("5"), "").is_refused(&["line 367", "line 2"]);
    read_one(&twice("2"), "").has(365, 2.0);
}

#[test]
fn codes_and_flags_are_read_by_what_explains_them() {
    let with_odd_january = |header: &str, odd: &str, usual: &str| {
        read_one(
            &format!(
                "{header}\n{}",
                rows(|day| format!("{day},{}", if day.month() == 1 { odd } else { usual }))
            ),
            "",
        )
    };
    for code in ["-28316.818", "-2", "Lücke"] {
        with_odd_january("date,flow", code, "2").has(334, 2.0);
    }
    with_odd_january("date,flow,quality", "0,Missing", "2,Good").has(334, 2.0);
    with_odd_january("date,flow", "-0.5", "2").notes("records.missing");
    let doubtful_days = |header, odd, usual| with_odd_january(header, odd, usual).has(365, 2.0).doubtful_days;
    assert_eq!(doubtful_days("# flag: 1 = good, 0 = doubtful\ndate,flow,flag", "2,0", "2,1"), 31);
    assert_eq!(doubtful_days("date,flow", "2 E", "2"), 31);
    assert_eq!(doubtful_days("date,flow,qcode", "2,300", "2,10"), 0);
}
