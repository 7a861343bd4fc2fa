//! VTK's data arrays, encoded for the appended section of a file.

use std::fmt::Write as _;

use billet_sdk::text::xml_text;

/// A type of number that VTK knows.
pub trait Number: Copy {
    const NAME: &str;

    /// The little-endian bytes of all `values`.
    fn encode(values: impl Iterator<Item = Self>) -> Vec<u8>;
}

macro_rules! numbers {
    ($($type:ty: $name:literal),*) => {$(
        impl Number for $type {
            const NAME: &str = $name;

            fn encode(values: impl Iterator<Item = Self>) -> Vec<u8> {
                values.map(Self::to_le_bytes).collect::<Vec<_>>().into_flattened()
            }
        }
    )*};
}

numbers!(u8: "UInt8", i32: "Int32", i64: "Int64", u64: "UInt64", f32: "Float32", f64: "Float64");

/// A named array of numbers.
pub struct Array {
    attributes: String,
    pub bytes: Vec<u8>,
}

impl Array {
    /// An array whose tuples have `components` numbers each.
    pub fn new<T: Number>(name: &str, components: usize, values: impl Iterator<Item = T>) -> Self {
        let mut attributes = format!(r#"type="{}" Name="{}""#, T::NAME, xml_text(name));
        if components > 1 {
            let _ = write!(attributes, r#" NumberOfComponents="{components}""#);
        }
        Self { attributes, bytes: T::encode(values) }
    }

    /// Gives the components names.
    pub fn with_components(mut self, names: &[&str]) -> Self {
        for (index, name) in names.iter().enumerate() {
            let _ = write!(self.attributes, r#" ComponentName{index}="{name}""#);
        }
        self
    }

    /// Its size in the appended section, where its length goes before it.
    pub fn stored_size(&self) -> usize {
        size_of::<u64>() + self.bytes.len()
    }

    /// The XML element that announces it in a file of pieces.
    pub fn announcement(&self) -> String {
        format!("<PDataArray {}/>\n", self.attributes)
    }

    /// The XML element that points at its data.
    pub fn element(&self, offset: usize) -> String {
        format!("<DataArray {} format=\"appended\" offset=\"{offset}\"/>\n", self.attributes)
    }
}
