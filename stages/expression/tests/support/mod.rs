//! A small table, and what must hold for any text. The fuzzer uses this file too.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, NullArray, RecordBatch, StringArray};
use sitesel_expression::{Kind, evaluate};

pub fn table() -> RecordBatch {
    let columns: [(&str, ArrayRef); 6] = [
        ("a", Arc::new(Float64Array::from(vec![Some(7.0), Some(-0.0), None, Some(800.004)]))),
        ("b", Arc::new(Float64Array::from(vec![Some(2.0), Some(0.0), Some(1e308), Some(f64::NAN)]))),
        ("river name", Arc::new(StringArray::from(vec![Some("Drôme"), Some("a\\b"), None, Some("")]))),
        ("order", Arc::new(StringArray::from(vec![Some("x"), None, Some("y"), Some("%")]))),
        ("cut", Arc::new(BooleanArray::from(vec![Some(true), Some(false), None, Some(false)]))),
        ("blank", Arc::new(NullArray::new(4))),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

/// Returns whether the text is a valid expression.
pub fn check_any_text(text: &str) -> bool {
    let kinds = [Kind::Condition, Kind::Number, Kind::Text];
    let table = table();
    let without_rows = evaluate(text, &table.slice(0, 0), &kinds);
    match evaluate(text, &table, &kinds) {
        Ok(value) => {
            assert!(without_rows.is_ok(), "{text}");
            for row in 0..table.num_rows() {
                assert!(value.number(row).is_none_or(f64::is_finite), "{text}");
                assert!(!value.explain(row, |number| number.to_string()).is_empty(), "{text}");
            }
            true
        }
        Err(fault) => {
            assert!(without_rows.is_err(), "a check without rows missed: {fault}, in {text}");
            assert!(text.get(fault.span).is_some() && !fault.remedy.is_empty(), "{text}");
            false
        }
    }
}
