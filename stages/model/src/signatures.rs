//! The signatures of a flow record. Each is declared once, and that gives its column, its values, its line in the
//! manual and its sentence in the methods.

mod baseflow;
mod changes;
mod completeness;
mod declaration;
mod magnitude;
mod regime;

pub use changes::PETTITT;
pub use completeness::LONGEST_FLAT_DAYS;
pub use declaration::{Formula, GaugedFlows, Signature};
pub use magnitude::{RUNOFF, UPSTREAM_RATIO};
pub use regime::ZERO_FLOW_FRACTION;

/// In the order of their columns. A new one goes last.
pub static SIGNATURES: &[Signature] = &[
    completeness::START,
    completeness::END,
    completeness::SPAN_YEARS,
    completeness::MISSING_FRACTION,
    completeness::LONGEST_GAP_DAYS,
    completeness::COMPLETE_YEARS,
    completeness::CONSECUTIVE_YEARS,
    completeness::LONGEST_FLAT_DAYS,
    completeness::FLAGGED_FRACTION,
    magnitude::MEAN,
    magnitude::LOW,
    magnitude::HIGH,
    magnitude::RUNOFF,
    baseflow::INDEX,
    regime::FDC_SLOPE,
    regime::HIGH_FLOW_DAYS,
    regime::LOW_FLOW_DAYS,
    regime::ZERO_FLOW_FRACTION,
    regime::HALF_FLOW_DAY,
    changes::TREND,
    changes::TREND_P,
    changes::STEP_YEAR,
    changes::STEP_P,
    magnitude::UPSTREAM_RATIO,
    changes::TREND_P_CORRECTED,
];

#[cfg(test)]
mod tests {
    use sitesel_signatures::{DailyRecord, Day, WaterYearRule};

    use super::*;

    fn measure(flows: &[f64], name: &str) -> Option<f64> {
        let record = DailyRecord { first_day: Day::new(1981, 1, 1).unwrap(), flows };
        let mut gauged = GaugedFlows::new(record, WaterYearRule { start_month: 1, max_missing_days: 0 });
        gauged.unit_m3s = Some(0.001);
        SIGNATURES.iter().find(|signature| signature.name == name).unwrap().measure(&gauged)
    }

    #[test]
    fn a_meaning_can_stand_in_a_sentence() {
        for signature in SIGNATURES {
            let is_plain = signature.meaning.starts_with("The ") && !signature.meaning.contains(['[', '`']);
            assert!(is_plain, "{}", signature.name);
        }
    }

    #[test]
    fn a_record_without_values_has_only_its_gaps() {
        let known: Vec<&str> = (SIGNATURES.iter().map(|signature| signature.name))
            .filter(|name| measure(&[f64::NAN; 400], name).is_some())
            .collect();
        let of_gaps = [
            "record_missing_fraction",
            "record_longest_gap_days",
            "record_complete_years",
            "record_consecutive_years",
        ];
        assert_eq!(known, of_gaps);
    }

    #[test]
    fn flows_are_given_in_cubic_metres_whatever_the_order_in_which_they_are_asked_for() {
        let litres: Vec<f64> = (0..=1000).rev().map(f64::from).collect();
        for (name, expected) in [("q_high_m3s", 0.95), ("q_mean_m3s", 0.5), ("q_low_m3s", 0.05)] {
            assert!((measure(&litres, name).unwrap() - expected).abs() < 1e-12, "{name}");
        }
    }
}
