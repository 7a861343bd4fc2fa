//! Builds the plugins that slots name.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{
    Fault, FileName, Guard, Guarded, Instance, Kind, Parameters, Registry, Slot, TypicalRates, schema,
};
use crate::error::{Error, Result};
use crate::format::Reader;
use crate::job::{outline, syntax};

/// The deepest that plugins may hold plugins.
const DEEPEST: usize = 16;

/// Builds the plugins of one job, and remembers which they were and whether one has panicked.
pub struct Workshop<'a> {
    registry: &'a Registry,
    folder: &'a Path,
    used: RefCell<BTreeSet<(String, String)>>,
    files: RefCell<Vec<PathBuf>>,
    dimension: Cell<usize>,
    rates: TypicalRates,
    fault: Fault,
}

impl<'a> Workshop<'a> {
    /// A workshop for a job whose paths are relative to `folder`.
    pub fn new(registry: &'a Registry, folder: &'a Path) -> Self {
        let (used, files, rates, fault) = Default::default();
        Self { registry, folder, used, files, dimension: Cell::new(3), rates, fault }
    }

    /// A builder for the slots that were parsed from `text`.
    pub fn builder<'b>(&'b self, text: &'b str) -> Builder<'b> {
        Builder {
            factory: self,
            folder: self.folder,
            text,
            depth: 0,
            guard: Guard::new("Billet", &self.fault),
        }
    }

    /// The kind and name of each plugin built so far.
    pub fn used(&self) -> BTreeSet<(String, String)> {
        self.used.borrow().clone()
    }

    /// The files that plugins have asked for since this was last called.
    pub fn take_files(&self) -> Vec<PathBuf> {
        self.files.take()
    }

    /// Where a panic of one of its plugins is noted.
    pub fn fault(&self) -> &Fault {
        &self.fault
    }
}

/// The registry as a plugin's library reaches it: through the program's own code.
trait Factory {
    /// The plugin that `text` names, and that text with all defaults filled in.
    fn instantiate(&self, kind: &str, text: &str, depth: usize) -> Result<(Instance, String)>;

    fn reader_for(&self, file: &Path) -> Result<&'static str>;

    fn dimension(&self) -> &Cell<usize>;

    fn note_file(&self, file: &Path);

    fn rates(&self) -> &TypicalRates;
}

impl Factory for Workshop<'_> {
    fn rates(&self) -> &TypicalRates {
        &self.rates
    }

    fn note_file(&self, file: &Path) {
        self.files.borrow_mut().push(file.to_owned());
    }

    fn dimension(&self) -> &Cell<usize> {
        &self.dimension
    }

    fn instantiate(&self, kind: &str, text: &str, depth: usize) -> Result<(Instance, String)> {
        let no_default = || Error::input(format!("no {kind} is named, and this program has no default"));
        let text =
            if text.is_empty() { self.registry.default_of(kind).ok_or_else(no_default)? } else { text };
        let (name, parameters) = outline::split_name(text);
        if name.is_empty() {
            let names: Vec<_> = self.registry.of_kind(kind).map(|entry| entry.name()).collect();
            return Err(Error::input(format!("expected the name of a plugin of the kind `{kind}`"))
                .help(format!("write one of these, without quotes: {}", names.join(", "))));
        }
        if depth > DEEPEST {
            return Err(Error::input(format!("plugins are nested more than {DEEPEST} deep")));
        }
        let entry = self.registry.find(kind, name)?;
        let text = if parameters.is_empty() { "()" } else { parameters };
        schema::check_ranges(self.registry.schema(entry), text)?;
        let guard = Guard::new(
            &format!("the {kind} plugin `{name}` of {}", self.registry.origin(entry)),
            &self.fault,
        );
        let (instance, complete) = (entry.build)(&Builder { depth: depth + 1, guard, ..self.builder(text) })?;
        self.used.borrow_mut().insert((kind.to_owned(), name.to_owned()));
        Ok((instance, if complete == "()" { name.to_owned() } else { format!("{name}{complete}") }))
    }

    fn reader_for(&self, file: &Path) -> Result<&'static str> {
        let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let (trial, mut known, mut fitting) =
            (Workshop::new(self.registry, self.folder), Vec::<&str>::new(), Vec::new());
        for entry in self.registry.of_kind(<dyn Reader>::NAME) {
            let reader = trial.builder("").build(&Slot::<dyn Reader>::new(entry.name()))?;
            let extensions = trial.fault.or(Ok(reader.extensions()))?;
            fitting.extend(extensions.contains(&extension.as_str()).then_some(entry.name()));
            known.extend(extensions);
        }
        match fitting[..] {
            [name] => Ok(name),
            [] => Err(Error::unknown("file extension", &extension, known).context(file.display())),
            _ => {
                Err(Error::input(format!("the readers {} all claim .{extension} files", fitting.join(", "))))
            }
        }
    }
}

/// What a plugin is given while it is built: the other plugins, and the job's folder.
pub struct Builder<'a> {
    factory: &'a dyn Factory,
    folder: &'a Path,
    /// The text from which the parameters at hand were parsed.
    text: &'a str,
    depth: usize,
    guard: Guard,
}

impl Builder<'_> {
    /// Builds the plugin that a slot names.
    pub fn build<K: Kind + ?Sized>(&self, slot: &Slot<K>) -> Result<Box<K>> {
        let (instance, complete) =
            self.factory.instantiate(K::NAME, &slot.text, self.depth).map_err(|error| {
                match slot.address.checked_sub(self.text.as_ptr().addr()).filter(|&at| at < self.text.len()) {
                    Some(offset) => error.under(&outline::path_at(self.text, offset)),
                    None => error,
                }
            })?;
        slot.complete.get_or_init(|| complete);
        Ok(K::unwrap(instance).expect("the registry is keyed by kind"))
    }

    /// For an element, the dimension of the job's mesh; 3 outside a job.
    pub fn dimension(&self) -> usize {
        self.factory.dimension().get()
    }

    pub(crate) fn set_dimension(&self, dimension: usize) {
        self.factory.dimension().set(dimension);
    }

    /// The rates of the job as it runs, for a default that would otherwise have a unit.
    pub fn typical_rates(&self) -> TypicalRates {
        self.factory.rates().clone()
    }

    /// Where a file that the job names is.
    pub fn path(&self, file: &FileName) -> PathBuf {
        let path = self.folder.join(&file.written);
        self.factory.note_file(&path);
        file.absolute.get_or_init(|| path.canonicalize().unwrap_or(path.clone()));
        path
    }

    /// The reader for a file, by its extension.
    pub fn reader(&self, file: &Path) -> Result<Box<dyn Reader>> {
        self.build(&Slot::new(self.factory.reader_for(file)?))
    }

    /// Parses the parameters at hand and makes the plugin from them. `register!` calls this.
    #[doc(hidden)]
    pub fn construct<P: Parameters, T, K: Kind + ?Sized>(
        &self,
        make: impl FnOnce(&P, &Builder) -> Result<T>,
        erase: fn(Guarded<T>) -> Box<K>,
    ) -> Result<(Instance, String)> {
        let construct = || {
            let parameters: P = syntax::parse(self.text)?;
            let plugin = erase(self.guard.clone().around(make(&parameters, self)?));
            Ok((plugin.wrap(), syntax::write(&parameters, 0)?))
        };
        self.guard.call(construct, Err)
    }
}
