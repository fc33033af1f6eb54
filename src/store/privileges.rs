//! Whether the database role may do what dabs will ask of it.

use anyhow::{bail, ensure};
use dabs_campaign::words::listed;
use sqlx::PgConnection;

use super::Result;
use super::queue::QUEUE_SCHEMA;

const OWN_TABLES: [&str; 7] = ["_sqlx_migrations", "api_keys", "campaigns", "cursors", "policies", "receipts", "runs"];

/// Names are quoted as SQL needs them.
pub struct Privileges {
    role: String,
    database: String,
    may_create: bool,
    tables: Vec<TablePrivileges>,
}

struct TablePrivileges {
    name: String,
    owner: String,
    is_owned: bool,
    is_usable: bool,
    /// Row-level security without a policy shows its rows to the owner only.
    is_hidden: bool,
}

impl Privileges {
    pub async fn read(connection: &mut PgConnection) -> Result<Self> {
        let session = sqlx::query!(
            r#"select quote_ident(current_user) as "role!", quote_ident(current_database()) as "database!",
                coalesce(has_schema_privilege(current_schema(), 'create'), false)
                    and has_database_privilege(current_database(), 'create') as "may_create!""#
        );
        let session = session.fetch_one(&mut *connection).await?;
        let tables = sqlx::query_as!(
            TablePrivileges,
            r#"select format('%I.%I', nspname, relname) as "name!", quote_ident(pg_get_userbyid(relowner)) as "owner!",
                pg_has_role(relowner, 'usage') as "is_owned!",
                has_schema_privilege(n.oid, 'usage') and has_table_privilege(c.oid, 'select')
                    and (relname like '%migrations' or has_table_privilege(c.oid, 'insert')
                        and has_table_privilege(c.oid, 'update') and has_table_privilege(c.oid, 'delete')) as "is_usable!",
                row_security_active(c.oid) and not exists (select from pg_policy where polrelid = c.oid) as "is_hidden!"
            from pg_class c join pg_namespace n on n.oid = relnamespace
            where relkind = 'r' and (nspname::text = $1 or relname::text = any($2)
                and (pg_table_is_visible(c.oid) or nspname = 'public' and not has_schema_privilege(n.oid, 'usage')))
            order by nspname desc, relname"#,
            QUEUE_SCHEMA,
            &OWN_TABLES[..] as _,
        );
        let tables = tables.fetch_all(connection).await?;
        Ok(Self { role: session.role, database: session.database, may_create: session.may_create, tables })
    }

    /// For everyday work on the tables that exist.
    pub fn check_use(&self) -> anyhow::Result<()> {
        let role = &self.role;
        if let Some((names, owner)) = self.tables_where(|table| !table.is_usable) {
            bail!(
                "the database role {role} may not read and write {names}; connect as their owner {owner}, \
                or grant what docs/operations.md lists under Database roles"
            );
        }
        if let Some((names, owner)) = self.tables_where(|table| table.is_hidden) {
            bail!(
                "row-level security hides {names} from the database role {role}; connect as their owner {owner}, \
                or run ALTER ROLE {role} BYPASSRLS"
            );
        }
        Ok(())
    }

    /// For making the tables, or changing them.
    pub fn check_migration(&self) -> anyhow::Result<()> {
        let Self { role, database, .. } = self;
        if let Some((_, owner)) = self.tables_where(|table| !table.is_owned) {
            bail!(
                "this version of dabs must upgrade the tables, which the database role {role} does not own; \
                run dabs doctor once as their owner {owner}"
            );
        }
        ensure!(
            self.may_create,
            "the database role {role} may not create dabs's tables; in the database {database}, run \
            GRANT CREATE ON DATABASE {database} TO {role} and GRANT USAGE, CREATE ON SCHEMA public TO {role}"
        );
        Ok(())
    }

    /// Their names as a list, and the owner of the first.
    fn tables_where(&self, test: impl Fn(&TablePrivileges) -> bool) -> Option<(String, &str)> {
        let found: Vec<&TablePrivileges> = self.tables.iter().filter(|table| test(table)).collect();
        Some((listed(found.iter().map(|table| &table.name)), &found.first()?.owner))
    }
}
