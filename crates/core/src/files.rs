//! Writing a file whole or not at all.

use std::io::{ErrorKind, Result, Write};
use std::path::Path;

use tempfile::NamedTempFile;

/// The content on disk, in the folder where it will stay.
fn staged(path: &Path, content: &[u8]) -> Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened in the usual way, so that it gets the usual permissions and not those of a secret.
    let mut file = tempfile::Builder::new().prefix(".dabs-").make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(content)?;
    file.as_file().sync_all()?;
    Ok(file)
}

/// Fails if the path is taken.
pub fn create(path: &Path, content: &[u8]) -> Result<()> {
    staged(path, content)?.persist_noclobber(path)?;
    Ok(())
}

/// A file that exists keeps its permissions, and a link to it stays a link.
pub fn write(path: &Path, content: &[u8]) -> Result<()> {
    let target = match path.canonicalize() {
        Err(error) if error.kind() == ErrorKind::NotFound => return create(path, content),
        target => target?,
    };
    let permissions = target.metadata()?.permissions();
    if permissions.readonly() {
        return Err(ErrorKind::PermissionDenied.into());
    }
    let file = staged(&target, content)?;
    file.as_file().set_permissions(permissions)?;
    file.persist(target)?;
    Ok(())
}
