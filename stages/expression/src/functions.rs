//! The functions that an expression may call.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, StringArray};
use arrow::compute::kernels::zip::zip;
use arrow::compute::{DatePart, cast, date_part, is_not_null};
use arrow::datatypes::DataType;
use arrow::error::ArrowError;
use sqlparser::ast::{Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments};

use crate::value::{Evaluated, Kind, finite};
use crate::{ExpressionError, Result};

#[derive(Clone, Copy)]
pub enum Builtin {
    OfOne(fn(f64) -> f64),
    Power,
    /// To a whole number, or to some decimals.
    Round,
    /// It is unknown if any argument is.
    OfSeveral(fn(f64, f64) -> f64),
    Coalesce,
    Lower,
    Year,
    /// A column that the campaign may lack. It is then unknown.
    Optional,
}

const BUILTINS: [(&str, Builtin); 13] = [
    ("abs", Builtin::OfOne(f64::abs)),
    ("ln", Builtin::OfOne(f64::ln)),
    ("log10", Builtin::OfOne(f64::log10)),
    ("exp", Builtin::OfOne(f64::exp)),
    ("power", Builtin::Power),
    ("round", Builtin::Round),
    ("sqrt", Builtin::OfOne(f64::sqrt)),
    ("least", Builtin::OfSeveral(f64::min)),
    ("greatest", Builtin::OfSeveral(f64::max)),
    ("coalesce", Builtin::Coalesce),
    ("lower", Builtin::Lower),
    ("year", Builtin::Year),
    ("optional", Builtin::Optional),
];

/// `None` unless the call is a plain list of expressions.
pub fn arguments(function: &Function) -> Option<Vec<&Expr>> {
    let (FunctionArguments::List(list), FunctionArguments::None) = (&function.args, &function.parameters)
    else {
        return None;
    };
    let mut arguments = Vec::new();
    for argument in &list.args {
        let FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) = argument else { return None };
        arguments.push(expr);
    }
    list.clauses.is_empty().then_some(arguments)
}

impl Builtin {
    pub fn find(name: &str, arguments: usize, span: Range<usize>) -> Result<Self> {
        let Some(&(_, builtin)) = BUILTINS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) else {
            let remedy = format!("the functions are {}", BUILTINS.map(|(known, _)| known).join(", "));
            return Err(ExpressionError::new(span, format!("there is no function `{name}`"), remedy));
        };
        let wanted = match builtin {
            Self::OfOne(_) | Self::Lower | Self::Year | Self::Optional if arguments != 1 => "one value",
            Self::Power if arguments != 2 => "two values",
            Self::Round if !(1..=2).contains(&arguments) => "one value or two",
            Self::OfSeveral(_) | Self::Coalesce if arguments == 0 => "one value or more",
            _ => return Ok(builtin),
        };
        Err(ExpressionError::new(
            span,
            format!("`{name}` takes {wanted}, not {arguments}"),
            "check its commas and brackets",
        ))
    }

    /// `None` if any kind will do.
    pub fn argument_kind(self) -> Option<Kind> {
        match self {
            Self::OfOne(_) | Self::OfSeveral(_) | Self::Power | Self::Round => Some(Kind::Number),
            Self::Lower => Some(Kind::Text),
            Self::Year => Some(Kind::Date),
            Self::Coalesce | Self::Optional => None,
        }
    }

    pub fn apply(self, arguments: &[Evaluated]) -> std::result::Result<ArrayRef, ArrowError> {
        let first = &arguments[0];
        let others = &arguments[1..];
        let rows = 0..first.values.len();
        match self {
            Self::Optional => Ok(first.values.clone()),
            Self::Power => Ok(finite(rows.map(|row| Some(first.number(row)?.powf(others[0].number(row)?))))),
            Self::Round => {
                let in_row = |row: usize| {
                    let decimals = others.first().map_or(Some(0.0), |decimals| decimals.number(row))?;
                    let factor = 10.0_f64.powi(decimals as i32);
                    Some((first.number(row)? * factor).round() / factor)
                };
                Ok(finite(rows.map(in_row)))
            }
            Self::Lower => Ok(Arc::new(
                first.texts().iter().map(|text| text.map(str::to_lowercase)).collect::<StringArray>(),
            )),
            Self::Year => cast(&date_part(&first.values, DatePart::Year)?, &DataType::Float64),
            Self::OfOne(apply) => Ok(finite(first.numbers().iter().map(|value| value.map(apply)))),
            Self::OfSeveral(pick) => {
                let in_row = |row: usize| {
                    others
                        .iter()
                        .try_fold(first.number(row)?, |best, other| Some(pick(best, other.number(row)?)))
                };
                Ok(finite(rows.map(in_row)))
            }
            Self::Coalesce => others.iter().try_fold(first.values.clone(), |known, other| {
                zip(&is_not_null(&known)?, &known, &other.values)
            }),
        }
    }
}
