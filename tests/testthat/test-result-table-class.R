awkward_labels <- c(
  "$1-$2", "<b>", "a*b*c", "_x_", "[1,2](u)", "50% & more", "x^2^ ~y~", "a|b", "\\(z\\)", "@cite", "caf\u00e9",
  "--'s...", "`r 1`", "&lt;"
)

awkward_table <- function() {
  data <- common_study()
  data$kind <- factor(rep_len(awkward_labels, nrow(data)), awkward_labels)
  data$arm <- factor(data$d, labels = c("$0", "*$5*"))
  baseline_table(effect_weight(y ~ arm | x, data, inference = "asymptotic"), ~kind)
}

test_that("users' labels stay text through Markdown, HTML and LaTeX", {
  skip_if_not_installed("knitr")
  table <- awkward_table()
  expect_identical(as.data.frame(table)$Level[-(1:2)], awkward_labels)
  expect_match(knitr::kable(table, "html"), "> &lt;b&gt; </td>", fixed = TRUE)
  expect_match(knitr::kable(table, "latex"), "& \\$1-\\$2 &", fixed = TRUE)
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available())
  for (markdown in list(knitr::kable(table, "pipe"), knitr::kable(table[-1, ], "simple"), knitr::knit_print(table))) {
    files <- withr::local_tempfile(fileext = c(".md", ".txt"))
    writeLines(enc2utf8(markdown), files[1], useBytes = TRUE)
    rmarkdown::pandoc_convert(files[1], "plain", rmarkdown::from_rmarkdown(), files[2], options = "--columns=400")
    text <- readLines(files[2], encoding = "UTF-8")
    for (label in c(awkward_labels, names(table))) expect_match(text, paste0(" ", label), fixed = TRUE, all = FALSE)
  }
})

test_that("a table prints within the console's width, and its parts remain tables", {
  table <- awkward_table()
  table$Variable[3] <- strrep("a long label ", 9)
  withr::local_options(width = 50)
  printed <- capture.output(print(table))
  expect_lte(max(nchar(printed, "width")), 50)
  for (name in names(table)) expect_match(printed, name, fixed = TRUE, all = FALSE)
  expect_identical(tidy(table[3:4, 1:3]), tidy(table))
  expect_output(print(table[3, -1]), "$1-$2", fixed = TRUE)
  expect_identical(table[3, "Level"], "$1-$2")
})
