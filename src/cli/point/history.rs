//! The path of a material point, in `history.csv` and `curves.svg`.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use billet_core::material::Role;
use billet_core::tensor::{self, Vector6};
use billet_core::text::csv_field;

use super::driver::Driver;
use super::job::COMPONENTS;
use super::plot::{self, Chart, Curve};
use crate::cli::progress::number;
use crate::{Error, Result};

pub struct History {
    path: PathBuf,
    file: BufWriter<File>,
    /// For each component, its strain and stress at each increment.
    curves: [Vec<(f64, f64)>; 6],
    /// The stresses xx and yy in the measure of the yield surface.
    stress_path: Vec<(f64, f64)>,
}

impl History {
    pub fn create(folder: &Path, driver: &Driver) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        let path = folder.join("history.csv");
        let file = BufWriter::new(File::create(&path).map_err(|cause| Error::writing(&path, cause))?);
        let mut history = Self { path, file, curves: Default::default(), stress_path: Vec::new() };
        history.row(names(driver).iter().map(|name| csv_field(name)))?;
        history.trace(driver);
        Ok(history)
    }

    pub fn record(&mut self, driver: &Driver) -> Result<()> {
        self.trace(driver);
        self.row(values(driver).iter().map(|value| format!("{value:?}")))
    }

    /// Plots the components that carry stress, and returns the path in the plane of the yield locus.
    pub fn finish(mut self) -> Result<Vec<(f64, f64)>> {
        self.file.flush().map_err(|cause| Error::writing(&self.path, cause))?;
        let peak = |points: &[(f64, f64)]| points.iter().fold(0.0, |peak, point| point.1.abs().max(peak));
        let highest = self.curves.iter().map(|points| peak(points)).fold(0.0, f64::max);
        let mut chart = Chart::new("Stress against strain", "strain", "stress");
        for (colour, points) in self.curves.into_iter().enumerate() {
            if peak(&points) > 1e-7 * highest {
                chart.curves.push(Curve { label: COMPONENTS[colour].to_owned(), colour, points });
            }
        }
        super::write(&self.path.with_file_name("curves.svg"), &plot::svg(&[chart])?)?;
        Ok(self.stress_path)
    }

    fn trace(&mut self, driver: &Driver) {
        let (strain, stress) = (tensor::components(&driver.strain), tensor::components(&driver.stress));
        (0..6).for_each(|i| self.curves[i].push((strain[i], stress[i])));
        let driving = driver.driving_stress();
        self.stress_path.push((driving[0], driving[1]));
    }

    fn row(&mut self, fields: impl Iterator<Item = String>) -> Result<()> {
        let line = fields.collect::<Vec<_>>().join(",");
        writeln!(self.file, "{line}").map_err(|cause| Error::writing(&self.path, cause))
    }
}

/// The present strain and stress in words.
pub fn describe(driver: &Driver) -> String {
    let line = |name: &str, tensor: &Vector6| {
        let shown = |value: f64| if value.abs() > 1e-9 * tensor.norm() { value } else { 0.0 };
        let components = COMPONENTS.iter().zip(tensor::components(tensor));
        let words: Vec<_> =
            components.map(|(axes, value)| format!("{axes} {}", number(shown(value)))).collect();
        format!("{name}: {}", words.join(", "))
    };
    format!("{}\n{}", line("strain", &driver.strain), line("stress", &driver.stress))
}

fn names(driver: &Driver) -> Vec<String> {
    let of_tensor = |name: &str| COMPONENTS.map(|axes| format!("{name}_{axes}"));
    let mut names = vec!["time".to_owned()];
    names.extend(["strain", "stress"].into_iter().flat_map(of_tensor));
    for (_, variable) in driver.law.variables() {
        match variable.role {
            Role::Scalar => names.push(variable.name.clone()),
            Role::Tensor => names.extend(of_tensor(&variable.name)),
            _ => {}
        }
    }
    names
}

fn values(driver: &Driver) -> Vec<f64> {
    let mut values = vec![driver.time];
    values.extend([&driver.strain, &driver.stress].into_iter().flat_map(tensor::components));
    for (offset, variable) in driver.law.variables() {
        let numbers = &driver.state[offset..offset + variable.size];
        match variable.role {
            Role::Scalar => values.extend(numbers),
            Role::Tensor => values.extend(tensor::components(&Vector6::from_column_slice(numbers))),
            _ => {}
        }
    }
    values
}
