trial <- withr::with_seed(4, {
  data <- data.frame(age = runif(400, -2, 2), diabetes = rbinom(400, 1, 0.4), site = gl(4, 100), noise = rnorm(400))
  data$drug <- rbinom(400, 1, plogis(0.2 * data$age - 0.8 * data$diabetes))
  data$dose <- factor(data$drug * (1 + rbinom(400, 1, 0.5)))
  data$died <- rbinom(400, 1, 0.3 + 0.2 * data$drug)
  data
})
fit <- effect_weight(died ~ drug | noise + age + diabetes, trial, inference = "asymptotic")
ratios <- compare_arms(fit, "ratio", by = ~diabetes)

layer_of <- function(figure, kind) Filter(function(layer) layer$kind == kind, all_layers(figure$panels))

drawn_values <- function(figure, kind, column) {
  unlist(lapply(layer_of(figure, kind), function(layer) layer$data[[column]]))
}

# The lines of the PDF that the `code` draws, and the pieces of text in them.
pdf_lines <- function(code, width = 6.5, height = 4) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, code, width = width, height = height, compress = FALSE, useKerning = FALSE)
  # The second line is binary.
  readLines(file, warn = FALSE, encoding = "latin1")[-2]
}

pdf_text <- function(...) {
  gsub("\\\\", "", sub(".* Tm \\((.*)\\) Tj$", "\\1", grep(" Tj$", pdf_lines(...), value = TRUE)))
}

has_red <- function(code) any(grepl("^1.000 0.000 0.000 (scn|SCN)", pdf_lines(code)))

built_layers <- function(plot, geom) {
  ggplot2::ggplot_build(plot)$data[vapply(plot$layers, function(layer) inherits(layer$geom, geom), NA)]
}

test_that("a forest plot has titled subgroups, counts, estimates and the test", {
  table <- tidy(ratios)
  own <- trial[trial$diabetes == 1, ]
  expected <- c(
    "diabetes = 0", "diabetes = 1", "drug = 1", "drug = 0", "Events/N", "Risk ratio", "(95% CI)",
    paste0(tapply(own$died, own$drug, sum), "/", table(own$drug)),
    sprintf("%.2f (%.2f to %.2f)", table$estimate, table$conf.low, table$conf.high),
    sprintf("Test of equal effects: p = %.2f", ratios$test$p.value)
  )
  expect_identical(setdiff(expected, pdf_text(plot(ratios))), character())
  expect_identical(table$term, c("0", "1"))
  ratios$test$p.value <- 1e-5
  expect_identical(as_figure(ratios)$panels[[1]]$rows$note, "Test of equal effects: p < 0.001")
  means <- as_figure(arm_means(fit, by = ~diabetes))$panels[[1]]$rows
  expect_identical(trimws(means$labels[1:4]), c("diabetes = 0", "drug = 0", "drug = 1", "diabetes = 1"))
  ratios$counts <- NULL
  expect_identical(intersect(c("diabetes = 1", "Events/N"), pdf_text(plot(ratios))), "diabetes = 1")
})

test_that("ratios have a log axis with plain numbers", {
  withr::local_pdf(NULL)
  is_logged <- function(...) {
    plot(...)
    par("xlog")
  }
  expect_true(is_logged(ratios))
  expect_false(is_logged(ratios, log = "") || is_logged(ratios, xlim = c(0, 2)) || is_logged(compare_arms(fit)))
  expect_identical(axis_ticks(new_axis(log = TRUE), c(0.15, 6))$text, c("0.2", "0.5", "1", "2", "5"))
  for (edges in list(c(0.9, 1.2), c(0.5, 2), c(1e-4, 50), c(1e-9, 1e7))) {
    expect_true(1 %in% axis_ticks(new_axis(log = TRUE), edges)$at)
  }
  expect_error(plot(ratios, xlim = c(0, 2), log = "x"), "`xlim` must be positive")
})

test_that("unbounded intervals end in arrows, and missing estimates are named", {
  table <- data.frame(
    label = letters[1:4], estimate = c(2, Inf, NA, 0.5), conf.low = c(1, 3, NA, 0), conf.high = c(4, Inf, NA, 1234.5)
  )
  figure <- forest_figure(table, list(), "Ratio", 0.9, 1, is_ratio = TRUE)
  expect_identical(drawn_values(figure, "arrows", "y"), c(1, 3))
  expect_identical(drawn_values(figure, "points", "x"), c(2, 0.5))
  expect_identical(
    figure$panels[[1]]$rows$columns[[1]]$text,
    c("2.00 (1.00 to 4.00)", "infinity (3.00 to infinity)", "No estimate", "0.50 (0.00 to 1,234.50)")
  )
  expect_silent(drawing(draw_figure(figure)))
  expect_length(drawn_values(as_figure(ratios, xlim = c(20, 30)), "arrows", "y"), 2)
})

test_that("a narrow device loses the counts before the estimates, and a tiny one still draws", {
  narrow <- pdf_text(plot(ratios), width = 2.8)
  expect_identical(c("Events/N", "(95% CI)", "diabetes = 1") %in% narrow, c(FALSE, TRUE, TRUE))
  expect_silent(pdf_lines(list(plot(ratios), plot(fit), plot(fit, "balance")), 1, 1))
  expect_identical(fit_labels(c("one two three", "abcdefghijklm"), 9, 2), c("one two\nthree", "ab...jklm"))
})

test_that("the balance plot is sorted", {
  table <- balance(fit)
  table <- table[order(abs(table$before), decreasing = TRUE), ]
  figure <- as_figure(fit, "balance")
  expect_identical(figure$panels[[1]]$rows$labels, table$covariate)
  expect_false(identical(table$covariate, balance(fit)$covariate))
  expect_identical(drawn_values(figure, "points", "x"), c(table$before, table$after))
  expect_equal(drawn_values(figure, "points", "y"), c(3:1, 3:1))
})

test_that("graphical arguments reach the device and the legend, and wrong ones are refused", {
  expect_false(has_red(plot(ratios)))
  expect_true(has_red(plot(ratios, col = "red")) && has_red(plot_effects(fit, col = "red", pch = 1)))
  keys <- as_figure(fit, "balance", col = c("red", "blue"), pch = c("a", "b"), cex = 2)$keys
  expect_equal(as.list(keys[1:2, c("col", "pch", "cex")]), list(col = c("red", "blue"), pch = 97:98, cex = c(2, 2)))
  expect_true(all(c("M", "S", "X", "Y") %in% pdf_text(plot(ratios, main = "M", sub = "S", xlab = "X", ylab = "Y"))))
  expect_warning(drawing(plot(ratios, colour = "red")), "does not use `colour`")
  expect_error(plot(ratios, col = "reed"), "`col` must be one or more colours")
  expect_error(plot(ratios, xlim = 1), "`xlim` must be two")
  expect_error(plot(ratios, type = "balance"), "one kind of plot")
})

test_that("bands come first, also without transparency, and lines can be added in the data's units", {
  curve <- compare_arms(fit, by = ~age, bandwidth = 2)
  expect_identical(vapply(as_figure(curve)$panels[[1]]$layers, `[[`, "", "kind"), c("band", "guide", "line"))
  withr::local_postscript(withr::local_tempfile())
  before <- par(c("mar", "las", "bty", "cex.axis", "mgp"))
  expect_silent(plot(curve, xlim = c(-1, 1), xaxs = "i", las = 2, cex.axis = 2, mar = rep(6, 4)))
  expect_identical(par(names(before)), before)
  expect_equal(par("usr")[1:2], c(-1, 1))
})

test_that("the table of plot_effects() draws again, with each row's own counts", {
  table <- drawing(plot_effects(All = fit, Groups = compare_arms(fit, by = ~diabetes)))
  expect_named(table, c("fit", "term", "estimate", "conf.low", "conf.high"))
  rows <- as_figure(table[3:1, ])$panels[[1]]$rows
  expect_identical(trimws(rows$labels), c("Groups", "diabetes = 1", "diabetes = 0", "All"))
  expect_identical(rows$columns[[1]]$text[4], with(trial, paste0(sum(died * drug), "/", sum(drug))))
  expect_error(plot(table[1:2]), "has lost what")
})

test_that("a ggplot has the result's numbers, and takes scales and themes", {
  skip_if_quick()
  skip_if_not_installed("ggplot2", "3.4.0")
  withr::local_pdf(NULL)
  forest <- ggplot2::autoplot(ratios)
  expect_equal(10^built_layers(forest, "GeomPoint")[[1]]$x, tidy(ratios)$estimate)
  expect_equal(10^unname(as.matrix(built_layers(forest, "GeomSegment")[[2]][c("x", "xend")])), unname(confint(ratios)))
  expect_true("diabetes = 1" %in% built_layers(forest, "GeomText")[[1]]$label)
  points <- built_layers(ggplot2::autoplot(fit, type = "balance"), "GeomPoint")
  expect_setequal(points[[2]]$x, balance(fit)$after)
  curve <- compare_arms(fit, by = ~age, bandwidth = 2)
  red <- ggplot2::autoplot(curve) + ggplot2::theme_bw() + ggplot2::labs(x = "Age")
  red <- suppressMessages(red + ggplot2::scale_colour_manual(values = "red"))
  band <- built_layers(red, "GeomRibbon")[[1]]
  expect_equal(band$ymin, tidy(curve)$conf.low)
  expect_identical(c(substr(band$fill[1], 1, 7), built_layers(red, "GeomPath")[[1]]$colour[1]), c("#FF0000", "red"))
  expect_silent(print(red))
  expect_error(ggplot2::autoplot(curve, mar = 1:4), "Only `plot\\(\\)` takes `mar`")
})

test_that("several arms and outcomes stand under headings, and their panels leave par() as it was", {
  skip_if_quick()
  several <- effect_aipw(cbind(died, noise) ~ dose | age + diabetes, trial,
    learner = learn_glm(), repeats = 1, seed = 1
  )
  effects <- compare_arms(several, by = ~diabetes)
  rows <- as_figure(effects)$panels[[1]]$rows
  expect_identical(rows$labels[rows$bold], paste0(rep(c("died", "noise"), each = 2), ", dose = ", 1:2, " vs 0"))
  expect_identical(rows$columns[[1]]$text[12], as.character(sum(trial$dose == 2 & trial$diabetes == 1)))
  withr::local_pdf(NULL)
  apart <- compare_arms(update(several, cbind(died, cost = 1000 * noise) ~ .))
  figure <- as_figure(apart)
  expect_length(figure$panels, 2)
  expect_lt(diff(figure$panels[[1]]$x$limits), 1)
  expect_equal(drawn_values(figure, "points", "x"), unname(coef(apart)))
  expect_silent(plot(apart))
  expect_equal(attr(plot_effects(several), "figure")$rows$n, rep(tabulate(trial$dose)[-1], 2))
  par(cex = 0.7)
  before <- par(c("mfrow", "cex", "mar", "oma", "mgp"))
  plot(suppressWarnings(compare_arms(several, by = ~age)), main = "Title")
  expect_identical(par(names(before)), before)
})

test_that("every figure of every result draws in both systems, with the same numbers and the user's colour", {
  skip_if_quick()
  skip_if_not_installed("ggplot2", "3.4.0")
  withr::local_pdf(NULL)
  results <- suppressMessages(suppressWarnings(all_results()))
  geoms <- c(points = "GeomPoint", line = "GeomPath", band = "GeomRibbon", bars = "GeomRect")
  count <- 0
  for (name in setdiff(names(results), "thin")) {
    x <- results[[name]]
    method <- Find(is.function, lapply(paste0("plot.", class(x)), get0, asNamespace("semicausal"), inherits = FALSE))
    for (type in if (!is.null(method)) as.list(eval(formals(method)$type) %||% list(NULL))) {
      arguments <- c(list(x), type = type, col = "red", main = "Title")
      figure <- tryCatch(suppressMessages(do.call(as_figure, arguments)), semicausal_unsupported = function(e) NULL)
      if (is.null(figure)) next
      count <- count + 1
      label <- paste(name, type)
      expect_true(has_red(suppressMessages(do.call(plot, arguments))), label = label)
      drawn <- suppressMessages(do.call(ggplot2::autoplot, arguments))
      built <- expect_silent(ggplot2::ggplot_build(drawn))
      expect_silent(ggplot2::ggplot_gtable(built))
      for (kind in names(geoms)) {
        own <- built$data[vapply(drawn$layers, function(layer) inherits(layer$geom, geoms[[kind]]), NA)]
        values <- unlist(lapply(own[seq_along(layer_of(figure, kind))], function(data) data[["x"]] %||% data$xmin))
        expected <- drawn_values(figure, kind, "x")
        expect_equal(sort(values), sort(if (figure$panels[[1]]$x$log && length(values)) log10(expected) else expected),
          label = label
        )
      }
    }
  }
  expect_gt(count, 75)
})

test_that("a simulated rate has Wilson's interval, also where every sample covers", {
  wide <- function(x) data.frame(term = c("wide", "short"), estimate = x, conf.low = x - c(9, 1), conf.high = x + 9)
  study <- monte_carlo(function() rnorm(1), wide, 0, samples = 40, seed = 1)
  expected <- sapply(study$coverage * 40, function(count) prop.test(count, 40, correct = FALSE)$conf.int)
  figure <- as_figure(study)
  expect_identical(study$coverage[1], 1)
  expect_equal(drawn_values(figure, "intervals", "x"), expected[1, ])
  expect_equal(drawn_values(figure, "intervals", "xend"), expected[2, ])
})

test_that("figures use the columns' labels, and long arms lose their column's name", {
  data <- transform(trial, treatment = factor(drug, labels = c("Usual care", "Early catheterisation")))
  attr(data$died, "label") <- "Death in hospital"
  attr(data$site, "label") <- "Hospital"
  fit <- effect_weight(died ~ treatment | age + site, data, inference = "asymptotic")
  expected <- c("Usual care", "Early catheterisation", "Risk ratio for Death in hospital")
  expect_identical(setdiff(expected, pdf_text(plot(compare_arms(fit, "ratio", by = ~site)))), character())
  expect_setequal(as_figure(fit, "balance")$panels[[1]]$rows$labels, sub("site", "Hospital", balance(fit)$covariate))
})

test_that("the label of a benchmark covers no other point", {
  points <- cbind(c(0, 6, 11, 50), c(0, 4, 4, 50))
  text <- point_labels(points, c("sex", "age", "smoking", "Robustness value"), c(100, 100))[[2]]$data
  expect_true(all(text$x[1:3] > 11))
  expect_false(anyDuplicated(text$y) > 0)
})
