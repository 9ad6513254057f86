cell <- function(table, label, column = ncol(table)) table[[column]][startsWith(table$Measure, label)]
interval <- function(table) unname(as.matrix(table[c("estimate", "conf.low", "conf.high")]))

test_that("the figures are those computed directly, with weights, three arms and missing outcomes", {
  data <- common_study()
  data$arms <- factor(c("low", "plac\u00e9bo", "high")[1 + data$d + data$z])
  data$cured[1:20] <- NA
  attr(data$cured, "label") <- "Gu\u00e9ri"
  fit <- effect_aipw(cbind(w, cured) ~ arms | x, data,
    control = "plac\u00e9bo", learner = learn_glm(), repeats = 1, seed = 1, weights = ~high, attrition = "model"
  )
  table <- results_table(fit, level = 0.9)
  figures <- split(tidy(table), ~outcome)
  expect_identical(figures$w$measure, rep(c("n", "mean", "difference"), c(3, 3, 2)))
  of <- split(figures[["Gu\u00e9ri"]], ~measure)
  expect_equal(of$n$estimate, c(tapply(!is.na(data$cured), data$arms, sum)[of$n$arm]), ignore_attr = TRUE)
  expect_equal(of$events$estimate, c(tapply(data$cured, data$arms, sum, na.rm = TRUE)[of$n$arm]), ignore_attr = TRUE)
  means <- tidy(arm_means(fit), conf.level = 0.9)[4:6, ]
  expect_equal(interval(of$mean), interval(means[match(of$mean$arm, means$arm), ]))
  expect_equal(interval(of$difference), interval(tidy(fit, conf.level = 0.9)[3:4, ]))
  expect_equal(of$ratio$estimate, of$mean$estimate[-1] / of$mean$estimate[1])
  expect_equal(of$nnt$estimate, 1 / abs(of$difference$estimate))
  expect_identical(setdiff(table$Outcome, ""), c("w", "Gu\u00e9ri"))
  expect_identical(cell(table, "Events/N"), paste0(of$events$estimate, "/", of$n$estimate))
  expect_identical(
    cell(table, "Risk difference"),
    with(of$difference, sprintf("%.1f (%.1f to %.1f)", 100 * estimate, 100 * conf.low, 100 * conf.high))
  )
})

test_that("the number needed to treat inverts the interval, and says which way the treatment works", {
  differences <- data.frame(
    estimate = c(0.1, -0.1, 0.02, 0), conf.low = c(0.05, -0.2, -0.01, -0.1), conf.high = c(0.2, -0.004, 0.05, 0.1)
  )
  needed <- numbers_needed(differences)
  expect_equal(needed$conf.high, c(20, 250, Inf, Inf))
  text <- matrix(needed_lines(needed, differences, NULL)$text, 4)
  expect_identical(text[1, ], c("10.0 (5.0 to 20.0)", "one event more", ""))
  expect_identical(text[2, ], c("10.0 (5.0 to 250)", "one event fewer", ""))
  expect_identical(text[3, ], c("50.0 (20.0 to infinity)", "one event more", "one fewer in at least 100"))
  expect_identical(text[4, 1:2], c("infinity (10.0 to infinity)", ""))
})

test_that("several fits stand side by side, with their own intervals and warnings", {
  data <- common_study()
  drawn <- effect_weight(cured ~ d | x, data, draws = 40, seed = 1)
  rare <- suppressWarnings(effect_weight(I(y > 33) ~ d | x, data, "ATT", inference = "asymptotic"))
  table <- results_table(drawn, Rare = rare, Matched = effect_match(y ~ d | x, data, inference = "asymptotic"))
  expect_named(table, c("Outcome", "Measure", "drawn", "Rare", "Matched"))
  figures <- tidy(table)
  expect_equal(interval(figures[figures$measure == "difference", ])[1:2, ], interval(rbind(tidy(drawn), tidy(rare))))
  ratio <- suppressWarnings(tidy(compare_arms(rare, "ratio")))
  expect_equal(interval(figures[figures$measure == "ratio" & figures$fit == "Rare", ]), interval(ratio))
  expect_identical(cell(table, "Population", "Rare"), "the treated")
  expect_identical(cell(table, "Warned of", "Rare"), "few events")
  expect_identical(cell(table, "p-value", "drawn"), c("<0.049", "", ""))
  expect_match(cell(table, "Adjusted mean"), "^[0-9.]+$")
  expect_output(print(table), "Rare: Few events")
  expect_named(results_table(list(A = drawn, A = drawn)), c("Measure", "A", "A 1"))
  expect_error(results_table(), "at least one", class = "semicausal_argument")
  expect_error(results_table(drawn, levle = 0.9), "`levle`", class = "semicausal_argument")
  expect_error(results_table(effect_match(~ d | x, data)), "no outcome", class = "semicausal_unsupported")
})

test_that("events are counted by each time, and by subgroup", {
  data <- common_study()
  data$died <- as.integer(seq_len(nrow(data)) %% 5 > 0)
  fit <- effect_survival(Surv(y, died) ~ d | g, data, times = c(22, 26), learner = learn_glm(), repeats = 1, seed = 1)
  figures <- tidy(results_table(fit))
  events <- vapply(c(22, 26), function(time) tapply(data$died == 1 & data$y <= time, data$d, sum), numeric(2))
  expect_equal(figures$estimate[figures$measure == "events"], c(events))
  groups <- compare_arms(effect_weight(cured ~ d | x, data, inference = "asymptotic"), "ratio", by = ~ factor(z))
  counts <- with(data[data$z == 1, ], paste0(tapply(cured, d, sum), "/", table(d)))
  expect_identical(cell(results_table(groups), "Events/N treated vs control, z = 1"), paste(counts[2], "vs", counts[1]))
})

test_that("numbers have the digits that their size calls for", {
  shown <- function(...) {
    table <- data.frame(estimate = ..1, conf.low = ..2, conf.high = ..3)
    estimate_text(table, interval_decimals(table, 2))
  }
  expect_identical(shown(1639.5, 203.2, 3075.8), "1,640 (203 to 3,076)")
  expect_identical(shown(0.00123, -0.000001, 0.00246), "0.0012 (0.0000 to 0.0025)")
  expect_identical(shown(12.345, -Inf, Inf), "12.3 (-infinity to infinity)")
  expect_identical(shown(2e-14, 1e-14, 3e-14), "2.00e-14 (1.00e-14 to 3.00e-14)")
  expect_identical(p_text(c(0.0004, 0.0496, 0.0996, 0.5, NA)), c("<0.001", "0.050", "0.10", "0.50", ""))
})

test_that("a table says which arms, event, time and population it is about", {
  data <- common_study()
  fit <- effect_weight(cured ~ d | x, data, inference = "asymptotic")
  table <- results_table(a = fit, b = update(fit, treated = 0), c = compare_arms(fit, "ratio", by = ~g, data = data))
  expect_identical(cell(table, "Comparison", "a"), "d = 1 vs d = 0")
  expect_identical(cell(table, "Comparison", "b"), "d = 0 vs d = 1")
  expect_identical(cell(table, "Scale"), "Risk ratio")

  data$end <- factor(seq_len(nrow(data)) %% 3, labels = c("censored", "relapse", "death"))
  timed <- effect_survival(Surv(y, end) ~ d | g, data, times = 24, cause = "death", learner = learn_glm(), seed = 1)
  for (table in list(results_table(timed), results_table(suppressWarnings(compare_arms(timed, by = ~g))))) {
    expect_identical(cell(table, "Outcome"), "Surv(y, end), risk by 24")
    expect_identical(table$Estimate[table$Measure == "Event"], "death")
  }
  expect_identical(cell(table, "Scale"), "Risk difference")

  matched <- effect_match(y ~ d | x, data, "ATT", replace = FALSE, caliper = 0.01, draws = 20, seed = 1) |>
    suppressMessages() |>
    suppressWarnings()
  expected <- paste("the treated, less", matched$unmatched, "without a match")
  expect_identical(cell(results_table(matched), "Population"), expected)
  expect_output(print(suppressWarnings(arm_means(matched))), expected)
})

test_that("only rows with an interval name a level, and no number needed to treat is below 1", {
  table <- results_table(effect_weight(cured ~ d | x, common_study(), inference = "none"))
  expect_identical(endsWith(table$Measure, "(95% CI)"), grepl(" to ", table$Estimate))
  needed <- numbers_needed(data.frame(estimate = c(0.4, -1.5), conf.low = -3, conf.high = c(3, 0.2)))
  expect_equal(needed, list(estimate = c(2.5, NA), conf.low = c(1, NA), conf.high = c(Inf, NA)))
  withr::local_options(OutDec = ",")
  expect_identical(p_text(c(1e-5, 0.0123, 0.5)), c("<0,001", "0,012", "0,50"))
})
