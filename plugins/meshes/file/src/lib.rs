//! Meshes from files for Billet.

use std::path::PathBuf;

use billet_sdk::prelude::*;

/// The mesh in a file, such as `File("part.msh")`. Its extension chooses the reader.
#[parameters]
struct File(FileName);

struct Opened {
    path: PathBuf,
    reader: Box<dyn Reader>,
}

impl File {
    fn build(&self, builder: &Builder) -> Result<Opened> {
        let path = builder.path(&self.0);
        Ok(Opened { reader: builder.reader(&path)?, path })
    }
}

impl MeshSource for Opened {
    fn mesh(&self) -> Result<Mesh> {
        self.reader.mesh(&self.path)
    }
}

register!(File: MeshSource = File::build);
