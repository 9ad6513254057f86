# The calls between the package's source files. Their names give their layers: see CONTRIBUTING.md.

source_folder <- function() {
  places <- c(Sys.getenv("SEMICAUSAL_SOURCE"), "../..", "../../00_pkg_src/semicausal")
  found <- Find(function(place) file.exists(file.path(place, "R", "semicausal-package.R")), places)
  skip_if(is.null(found), "The source files are not at hand.")
  file.path(found, "R")
}

strings_in <- function(code) {
  if (is.character(code)) code else if (is.call(code) || is.pairlist(code)) unlist(lapply(as.list(code), strings_in))
}

# Messages may call functions between braces.
names_used <- function(code) {
  text <- grep("{", strings_in(code), fixed = TRUE, value = TRUE)
  braced <- unlist(regmatches(text, gregexpr("\\{[^}]*", text)))
  c(
    codetools::findGlobals(as.function(list(code))),
    unlist(regmatches(braced, gregexpr("[a-z_]+(?=\\()", braced, perl = TRUE)))
  )
}

# For each object that the `files` define: its `file`, `name` and `code`.
definitions <- function(files) {
  each <- lapply(files, function(file) Filter(function(code) is_call_to(code, "<-"), parse(file, keep.source = FALSE)))
  code <- do.call(c, lapply(each, as.list))
  list(
    file = rep(basename(files), lengths(each)), name = vapply(code, function(own) as.character(own[[2]]), ""),
    code = lapply(code, `[[`, 3)
  )
}

file_calls <- function(defined) {
  used <- lapply(lapply(defined$code, names_used), intersect, defined$name)
  calls <- data.frame(from = rep(defined$file, lengths(used)), name = unlist(used))
  calls$to <- defined$file[match(calls$name, defined$name)]
  unique(calls[calls$from != calls$to & calls$to != "RcppExports.R", ])
}

# Layers have their numbers. The families come after them, and last the files that serve the package as a whole.
file_rank <- function(file) {
  rank <- suppressWarnings(as.integer(substr(file, 1, 1)))
  ifelse(is.na(rank), 6 + grepl("^(semicausal|simulate)-", file), rank)
}

forbidden_calls <- function(calls) {
  family <- function(file) sub("[-.].*", "", file)
  from <- file_rank(calls$from)
  to <- file_rank(calls$to)
  wrong <- calls[from < to | from == 6 & to == 6 & family(calls$from) != family(calls$to), ]
  paste(wrong$from, "uses", wrong$name, "of", wrong$to, recycle0 = TRUE)
}

# The files of the largest set in which each can reach every other.
largest_cycle <- function(calls) {
  files <- union(calls$from, calls$to)
  reach <- table(factor(calls$from, files), factor(calls$to, files)) > 0
  for (step in seq_len(ceiling(log2(length(files))))) reach <- reach | reach %*% reach > 0
  mutual <- reach & t(reach)
  files[mutual[which.max(rowSums(mutual)), ]]
}

# The classes that `code` asks about with inherits().
classes_tested <- function(code) {
  if (is.call(code)) unlist(lapply(as.list(code), if (is_call_to(code, "inherits")) strings_in else classes_tested))
}
