//! Typed tables that stay in Arrow arrays. A stage builds one from structs, and later stages read it in place.

use std::io::{self, Write};
use std::marker::PhantomData;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, StructArray};
use bytes::Bytes;

use super::column_value::ColumnValue;
use super::part::{Format, read_batches, write_batches};

/// Declares a struct whose fields are the columns of a table. Its [`RowView`] gets a method for each field.
macro_rules! record {
    ($(#[$outer:meta])* pub struct $name:ident { $($(#[$inner:meta])* pub $field:ident: $kind:ty,)* }) => {
        $(#[$outer])*
        pub struct $name { $($(#[$inner])* pub $field: $kind,)* }

        const _: () = {
            use arrow::array::{ArrayRef, AsArray};
            use $crate::contract::arrow_table::RowView;
            use $crate::contract::column_value::{ColumnValue, struct_array};

            #[derive(Clone)]
            pub struct Arrays { $($field: <$kind as ColumnValue>::Array,)* }

            impl ColumnValue for $name {
                type Array = Arrays;
                type View<'a> = RowView<'a, Self>;

                fn to_array<'a>(rows: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
                    let fields = vec![$((
                        stringify!($field),
                        <$kind as ColumnValue>::to_array(rows.clone().map(|row| Some(&row?.$field))),
                    ),)*];
                    struct_array(fields, rows)
                }

                fn downcast(array: &ArrayRef) -> Option<Arrays> {
                    let fields = array.as_struct_opt()?;
                    Some(Arrays {
                        $($field: <$kind as ColumnValue>::downcast(fields.column_by_name(stringify!($field))?)?,)*
                    })
                }

                fn view(arrays: &Arrays, row: usize) -> RowView<'_, Self> {
                    RowView { arrays, row_index: row }
                }

                fn from_view(row: RowView<'_, Self>) -> Self {
                    Self { $($field: <$kind as ColumnValue>::from_view(row.$field()),)* }
                }
            }

            impl<'a> RowView<'a, $name> {
                $(
                    pub fn $field(self) -> <$kind as ColumnValue>::View<'a> {
                        <$kind as ColumnValue>::view(&self.arrays.$field, self.row_index)
                    }
                )*
            }
        };
    };
}
pub(crate) use record;

/// One row of a table of `T`. It copies nothing: each of its methods reads one column.
pub struct RowView<'a, T: ColumnValue> {
    pub arrays: &'a T::Array,
    pub row_index: usize,
}

// Deriving these two would require `T` to be `Copy`.
impl<T: ColumnValue> Clone for RowView<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ColumnValue> Copy for RowView<'_, T> {}

/// A table whose columns are the fields of `T`, a struct that [`record!`] declares. It is also the [`Format`] of
/// such a table.
pub struct ArrowTable<T: ColumnValue> {
    batch: RecordBatch,
    arrays: T::Array,
}

impl<T: ColumnValue> ArrowTable<T> {
    pub fn of(rows: &[T]) -> Self {
        let array = T::to_array(rows.iter().map(Some));
        let arrays = T::downcast(&array).expect("an array has the type that it was built with");
        Self { batch: array.as_struct().into(), arrays }
    }

    fn from_batch(batch: RecordBatch) -> io::Result<Self> {
        let array: ArrayRef = Arc::new(StructArray::from(batch.clone()));
        let arrays = T::downcast(&array).ok_or_else(|| io::Error::other("the table has other columns"))?;
        Ok(Self { batch, arrays })
    }

    pub fn len(&self) -> usize {
        self.batch.num_rows()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn row(&self, row: usize) -> RowView<'_, T> {
        RowView { arrays: &self.arrays, row_index: row }
    }

    pub fn rows(&self) -> impl Iterator<Item = RowView<'_, T>> + Clone {
        (0..self.len()).map(|row| self.row(row))
    }

    /// Copies the rows into structs, for a stage that changes them.
    pub fn to_structs(&self) -> Vec<T> {
        (0..self.len()).map(|row| T::from_view(T::view(&self.arrays, row))).collect()
    }
}

impl<T: ColumnValue> Format for ArrowTable<T> {
    type Saved<'a> = &'a [T];
    type Loaded = Self;

    fn write(rows: &[T], out: &mut (dyn Write + Send)) -> io::Result<()> {
        let batch = Self::of(rows).batch;
        write_batches(&batch.schema(), &[batch], out)
    }

    fn read(bytes: Bytes) -> io::Result<Self> {
        Self::from_batch(read_batches(bytes)?.pop().ok_or_else(|| io::Error::other("no table"))?)
    }
}

/// A long table that is built and stored in blocks, so that its rows are never all structs at once.
pub struct Blocks<T>(PhantomData<T>);

impl<T: ColumnValue> Format for Blocks<T> {
    type Saved<'a> = &'a [ArrowTable<T>];
    type Loaded = Vec<ArrowTable<T>>;

    fn write(blocks: &[ArrowTable<T>], out: &mut (dyn Write + Send)) -> io::Result<()> {
        let batches: Vec<RecordBatch> = blocks.iter().map(|block| block.batch.clone()).collect();
        write_batches(&ArrowTable::<T>::of(&[]).batch.schema(), &batches, out)
    }

    fn read(bytes: Bytes) -> io::Result<Self::Loaded> {
        read_batches(bytes)?.into_iter().map(ArrowTable::from_batch).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use smol_str::SmolStr;

    use super::*;

    record! {
        #[derive(Clone, Debug, PartialEq)]
        pub struct Gauge {
            pub name: String,
            pub area_km2: Option<f64>,
        }
    }

    record! {
        #[derive(Clone, Debug, PartialEq)]
        pub struct Valley {
            pub is_dry: Option<bool>,
            pub rock: Option<SmolStr>,
            pub gauge: Option<Gauge>,
            pub flags: Vec<SmolStr>,
        }
    }

    fn any_valley() -> impl Strategy<Value = Valley> {
        let label = || "[ab]{0,2}".prop_map(SmolStr::from);
        let gauge =
            (".{0,5}", prop::option::of(0.0..1e4)).prop_map(|(name, area_km2)| Gauge { name, area_km2 });
        let fields = (
            any::<Option<bool>>(),
            prop::option::of(label()),
            prop::option::of(gauge),
            prop::collection::vec(label(), 0..3),
        );
        fields.prop_map(|(is_dry, rock, gauge, flags)| Valley { is_dry, rock, gauge, flags })
    }

    proptest! {
        #[test]
        fn rows_come_back_as_they_were_stored(valleys in prop::collection::vec(any_valley(), 0..40)) {
            let blocks: Vec<ArrowTable<Valley>> = valleys.chunks(7).map(ArrowTable::of).collect();
            let mut bytes = Vec::new();
            Blocks::write(&blocks, &mut bytes).unwrap();
            let loaded = Blocks::<Valley>::read(bytes.into()).unwrap();
            prop_assert_eq!(loaded.iter().flat_map(ArrowTable::to_structs).collect::<Vec<_>>(), valleys);
        }
    }
}
