//! The types that a column of an [`ArrowTable`](super::arrow_table::ArrowTable) can hold.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, DictionaryArray, ListArray, PrimitiveArray, StringArray,
    StructArray, UInt32Array,
};
use arrow::buffer::{NullBuffer, OffsetBuffer, ScalarBuffer};
use arrow::datatypes::{Field, Float64Type, UInt8Type, UInt32Type, UInt64Type};
use smol_str::SmolStr;

/// A type whose values are stored as an Arrow array, and read from it in place.
pub trait ColumnValue: Sized + 'static {
    /// The array, once its type has been checked.
    type Array: Clone + Send + Sync;
    /// A value that borrows from the array, such as `&str` for a `String`.
    type View<'a>;

    /// `None` stands for a missing value, or for a value within a struct that is missing.
    fn to_array<'a>(values: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef;

    /// Returns `None` if the array has another type.
    fn downcast(array: &ArrayRef) -> Option<Self::Array>;

    fn view(array: &Self::Array, row: usize) -> Self::View<'_>;

    fn from_view(view: Self::View<'_>) -> Self;
}

macro_rules! numbers {
    ($($native:ty => $arrow:ty),*) => {$(
        impl ColumnValue for $native {
            type Array = ScalarBuffer<$native>;
            type View<'a> = Self;

            fn to_array<'a>(values: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
                let numbers: Vec<Self> = values.clone().map(|value| value.copied().unwrap_or_default()).collect();
                Arc::new(PrimitiveArray::<$arrow>::new(numbers.into(), validity(values)))
            }

            fn downcast(array: &ArrayRef) -> Option<Self::Array> {
                Some(array.as_primitive_opt::<$arrow>()?.values().clone())
            }

            fn view(array: &Self::Array, row: usize) -> Self {
                array[row]
            }

            fn from_view(number: Self) -> Self {
                number
            }
        }
    )*};
}

numbers!(f64 => Float64Type, u64 => UInt64Type, u32 => UInt32Type, u8 => UInt8Type);

/// Implements [`ColumnValue`] for a small type that is stored as another, given the two conversions.
macro_rules! stored_as {
    ($kind:ty, $stored:ty, $store:expr, $restore:expr) => {
        impl $crate::contract::column_value::ColumnValue for $kind {
            type Array = <$stored as $crate::contract::column_value::ColumnValue>::Array;
            type View<'a> = Self;

            fn to_array<'a>(
                values: impl Iterator<Item = Option<&'a Self>> + Clone,
            ) -> arrow::array::ArrayRef {
                let stored: Vec<Option<$stored>> = values.map(|value| value.map($store)).collect();
                <$stored as $crate::contract::column_value::ColumnValue>::to_array(
                    stored.iter().map(Option::as_ref),
                )
            }

            fn downcast(array: &arrow::array::ArrayRef) -> Option<Self::Array> {
                <$stored as $crate::contract::column_value::ColumnValue>::downcast(array)
            }

            fn view(array: &Self::Array, row: usize) -> Self {
                $restore(<$stored as $crate::contract::column_value::ColumnValue>::view(array, row))
            }

            fn from_view(value: Self) -> Self {
                value
            }
        }
    };
}
pub(crate) use stored_as;

/// Implements [`ColumnValue`] for enums that `choice!` declares. Each value is stored as its position.
macro_rules! stored_by_position {
    ($($kind:ty),*) => {$(
        $crate::contract::column_value::stored_as!(
            $kind,
            u8,
            |&value| value as u8,
            |position: u8| <$kind>::VALUES[usize::from(position)]
        );
    )*};
}
pub(crate) use stored_by_position;

/// Implements [`ColumnValue`] for a newtype of [`SmolStr`], which is read as `&str`.
macro_rules! stored_as_label {
    ($kind:ty) => {
        impl $crate::contract::column_value::ColumnValue for $kind {
            type Array = $crate::contract::column_value::Labels;
            type View<'a> = &'a str;

            fn to_array<'a>(
                values: impl Iterator<Item = Option<&'a Self>> + Clone,
            ) -> arrow::array::ArrayRef {
                $crate::contract::column_value::ColumnValue::to_array(values.map(|value| Some(&value?.0)))
            }

            fn downcast(array: &arrow::array::ArrayRef) -> Option<Self::Array> {
                <smol_str::SmolStr as $crate::contract::column_value::ColumnValue>::downcast(array)
            }

            fn view(array: &Self::Array, row: usize) -> &str {
                <smol_str::SmolStr as $crate::contract::column_value::ColumnValue>::view(array, row)
            }

            fn from_view(text: &str) -> Self {
                Self(text.into())
            }
        }
    };
}
pub(crate) use stored_as_label;

impl ColumnValue for bool {
    type Array = BooleanArray;
    type View<'a> = Self;

    fn to_array<'a>(values: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
        let flags = values.clone().map(|value| value == Some(&true)).collect();
        Arc::new(BooleanArray::new(flags, validity(values)))
    }

    fn downcast(array: &ArrayRef) -> Option<Self::Array> {
        array.as_boolean_opt().cloned()
    }

    fn view(array: &Self::Array, row: usize) -> Self {
        array.value(row)
    }

    fn from_view(flag: Self) -> Self {
        flag
    }
}

impl ColumnValue for String {
    type Array = StringArray;
    type View<'a> = &'a str;

    fn to_array<'a>(values: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
        Arc::new(values.collect::<StringArray>())
    }

    fn downcast(array: &ArrayRef) -> Option<Self::Array> {
        array.as_string_opt().cloned()
    }

    fn view(array: &Self::Array, row: usize) -> &str {
        array.value(row)
    }

    fn from_view(text: &str) -> Self {
        text.to_owned()
    }
}

/// A column of texts that repeat. Each distinct text is stored once.
#[derive(Clone)]
pub struct Labels {
    keys: ScalarBuffer<u32>,
    texts: StringArray,
}

impl ColumnValue for SmolStr {
    type Array = Labels;
    type View<'a> = &'a str;

    fn to_array<'a>(values: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
        let mut texts: Vec<&str> = Vec::new();
        let mut known = HashMap::new();
        let mut key = 0;
        let mut keys = Vec::with_capacity(values.size_hint().0);
        for value in values.clone() {
            // Most rows have the text of the row before, which spares the search.
            if let Some(text) = value.map(SmolStr::as_str).filter(|text| texts.get(key) != Some(text)) {
                key = *known.entry(text).or_insert(texts.len());
                if key == texts.len() {
                    texts.push(text);
                }
            }
            keys.push(key as u32);
        }
        let keys = UInt32Array::new(keys.into(), validity(values));
        Arc::new(DictionaryArray::new(keys, Arc::new(StringArray::from_iter_values(texts))))
    }

    fn downcast(array: &ArrayRef) -> Option<Self::Array> {
        let dictionary = array.as_dictionary_opt::<UInt32Type>()?;
        Some(Labels {
            keys: dictionary.keys().values().clone(),
            texts: dictionary.values().as_string_opt()?.clone(),
        })
    }

    fn view(array: &Self::Array, row: usize) -> &str {
        array.texts.value(array.keys[row] as usize)
    }

    fn from_view(text: &str) -> Self {
        text.into()
    }
}

impl<T: ColumnValue> ColumnValue for Option<T> {
    type Array = (Option<NullBuffer>, T::Array);
    type View<'a> = Option<T::View<'a>>;

    fn to_array<'a>(values: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
        T::to_array(values.map(|value| value?.as_ref()))
    }

    fn downcast(array: &ArrayRef) -> Option<Self::Array> {
        Some((array.nulls().cloned(), T::downcast(array)?))
    }

    fn view((nulls, array): &Self::Array, row: usize) -> Self::View<'_> {
        nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)).then(|| T::view(array, row))
    }

    fn from_view(view: Self::View<'_>) -> Self {
        view.map(T::from_view)
    }
}

/// The items of one row of a column of lists.
pub struct ListView<'a, T: ColumnValue> {
    items: &'a T::Array,
    rows: std::ops::Range<usize>,
}

impl<'a, T: ColumnValue> ListView<'a, T> {
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}

impl<'a, T: ColumnValue> Iterator for ListView<'a, T> {
    type Item = T::View<'a>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(T::view(self.items, self.rows.next()?))
    }
}

impl<T: ColumnValue> ColumnValue for Vec<T> {
    type Array = (OffsetBuffer<i32>, T::Array);
    type View<'a> = ListView<'a, T>;

    fn to_array<'a>(values: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
        let offsets = OffsetBuffer::from_lengths(values.clone().map(|list| list.map_or(0, Vec::len)));
        let items = T::to_array(values.clone().flatten().flatten().map(Some));
        let field = Field::new_list_field(items.data_type().clone(), true);
        Arc::new(ListArray::new(field.into(), offsets, items, validity(values)))
    }

    fn downcast(array: &ArrayRef) -> Option<Self::Array> {
        let lists = array.as_list_opt::<i32>()?;
        Some((lists.offsets().clone(), T::downcast(lists.values())?))
    }

    fn view((offsets, items): &Self::Array, row: usize) -> Self::View<'_> {
        ListView { items, rows: offsets[row] as usize..offsets[row + 1] as usize }
    }

    fn from_view(list: Self::View<'_>) -> Self {
        list.map(T::from_view).collect()
    }
}

/// The array of a struct, from the arrays of its fields.
pub fn struct_array<T>(fields: Vec<(&str, ArrayRef)>, values: impl Iterator<Item = Option<T>>) -> ArrayRef {
    let schema =
        fields.iter().map(|(name, array)| Field::new(*name, array.data_type().clone(), true)).collect();
    let arrays = fields.into_iter().map(|(_, array)| array).collect();
    Arc::new(StructArray::new(schema, arrays, validity(values)))
}

/// Marks the values that are present. Returns `None` if all are.
pub fn validity<T>(values: impl Iterator<Item = Option<T>>) -> Option<NullBuffer> {
    let present: Vec<bool> = values.map(|value| value.is_some()).collect();
    let bits = arrow::buffer::BooleanBuffer::collect_bool(present.len(), |row| present[row]);
    Some(NullBuffer::new(bits)).filter(|nulls| nulls.null_count() > 0)
}
