# Reads the table in a downloaded file. `refuse(problem)` stops with a sentence that starts with the file's name.

# `stem` is the table's name within an archive or an .rda file.
read_data_file <- function(path, stem, refuse) {
  if (grepl("^[a-z][a-z0-9+.-]+://", path, ignore.case = TRUE)) refuse("is an address, and nothing is downloaded")
  if (dir.exists(path)) refuse("is a folder")
  if (!file.exists(path)) refuse("does not exist")
  if (file.size(path) == 0) refuse("is empty")
  # A full path cannot be taken for one of the special names of file(), such as "stdin".
  path <- normalizePath(path)
  format <- file_format(path)
  if (format == "excel") refuse("is an Excel file, which cannot be read")
  if (format == "stata") need_package("haven", "Reading a Stata file")
  table <- tryCatch(
    switch(format,
      zip = ,
      tar = read_archive(path, format, stem, refuse),
      stata = haven::read_dta(path),
      rds = readRDS(path),
      rda = read_saved_table(path, stem),
      text = read_text_table(path, refuse)
    ),
    warning = identity, error = identity
  )
  if (inherits(table, "semicausal_error")) stop(table)
  if (inherits(table, "condition")) {
    refuse(paste0("could not be read (", sub("[.[:space:]]+$", "", conditionMessage(table)), ")"))
  }
  if (!is.data.frame(table) || !all(vapply(table, function(x) is.atomic(x) && is.null(dim(x)), NA))) {
    refuse("holds no table of plain columns")
  }
  as.data.frame(table)
}

file_format <- function(path) {
  endings <- c(
    zip = "zip", tar = "tar|tar[.]gz|tgz", stata = "dta", rds = "rds", rda = "rda|rdata", excel = "xlsx?"
  )
  matches <- vapply(paste0("[.](", endings, ")$"), grepl, NA, path, ignore.case = TRUE)
  c(names(endings)[matches], "text")[1]
}

# Unpacks only the study's table, and prefers text, which needs no other package.
read_archive <- function(path, format, stem, refuse) {
  members <- switch(format,
    zip = utils::unzip(path, list = TRUE)$Name,
    tar = utils::untar(path, list = TRUE, tar = "internal")
  )
  # A member must not lead out of the folder that it is unpacked in.
  members <- members[!grepl("^[/\\\\]|:|[.][.]", members)]
  endings <- c("raw", "txt", "tab", "tab.gz", "csv", "rda", "dta")
  member <- members[stats::na.omit(match(tolower(paste0(stem, ".", endings)), tolower(basename(members))))][1]
  if (is.na(member)) refuse(paste0("is an archive without a table named ", stem))
  folder <- tempfile()
  on.exit(unlink(folder, recursive = TRUE))
  switch(format,
    zip = utils::unzip(path, member, exdir = folder),
    tar = utils::untar(path, member, exdir = folder, tar = "internal")
  )
  read_data_file(file.path(folder, member), stem, function(problem) {
    refuse(paste0("holds ", basename(member), ", which ", problem))
  })
}

read_saved_table <- function(path, stem) {
  objects <- new.env()
  names <- load(path, objects)
  objects[[if (length(names) == 1) names else stem]]
}

# Values are separated by commas or by white space, and the first line has names unless it is all numbers.
read_text_table <- function(path, refuse) {
  connection <- gzfile(path, "rb")
  on.exit(close(connection))
  if (any(readBin(connection, "raw", 1000) == 0)) refuse("is not plain text")
  lines <- readLines(path, warn = FALSE)
  # Spreadsheets start a file with a byte order mark.
  lines <- sub(paste0("^", rawToChar(as.raw(c(0xef, 0xbb, 0xbf)))), "", lines, useBytes = TRUE)
  lines <- iconv(lines, "latin1", "ASCII", sub = "?")
  # Old text files end with a control character.
  lines <- lines[grepl("[[:graph:]]", lines)]
  if (length(lines) == 0) refuse("is empty")
  if (grepl("^\\s*<", lines[1])) refuse("is a web page, and not the data that it shows")
  separator <- if (grepl(",", lines[1], fixed = TRUE)) "," else ""
  first <- scan(text = lines[1], what = "", sep = separator, quote = "\"", quiet = TRUE)
  utils::read.table(
    text = lines, header = anyNA(suppressWarnings(as.numeric(first))), sep = separator, quote = "\"",
    comment.char = "", check.names = FALSE, strip.white = TRUE
  )
}
