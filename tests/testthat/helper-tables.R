# The common study, with what a database can hold and with columns for every role.
table_study <- function() {
  data <- common_study()
  data$g <- as.character(data$g)
  rows <- seq_len(nrow(data))
  cbind(data, id = rows, site = rows %% 40L, size = 1 + rows %% 7 / 10, score = plogis(data$w), `odd name` = cos(rows))
}

# A `table` in a SQLite file, with its `connection`, and `fetched()`: the columns of each query since it was last asked.
local_database <- function(data = table_study(), envir = parent.frame()) {
  for (package in c("DBI", "RSQLite", "dbplyr", "dplyr")) skip_if_not_installed(package)
  connection <- DBI::dbConnect(RSQLite::SQLite(), withr::local_tempfile(.local_envir = envir))
  withr::defer(if (DBI::dbIsValid(connection)) DBI::dbDisconnect(connection), envir)
  DBI::dbWriteTable(connection, "study", data)
  queries <- list()
  registerS3method("collect", "logged_table", envir = asNamespace("dplyr"), function(x, ...) {
    result <- NextMethod()
    queries <<- c(queries, list(sort(names(result))))
    result
  })
  table <- dplyr::tbl(connection, "study")
  list(
    table = structure(table, class = c("logged_table", class(table))), connection = connection,
    fetched = function() {
      on.exit(queries <<- list())
      queries
    }
  )
}

one_query <- function(...) list(sort(c(...)))

# Whether saving `x` would write a pointer, or need a package to read it again.
holds_pointer <- function(x) {
  found <- FALSE
  bytes <- serialize(x, NULL, refhook = function(reference) {
    found <<- found || !is.environment(reference)
    NULL
  })
  found || length(grepRaw("arrow::", bytes, fixed = TRUE)) > 0
}
