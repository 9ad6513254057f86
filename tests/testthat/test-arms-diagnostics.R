weighted_calls <- formula_calls[paste0("effect_", c("aipw", "kernel", "match", "weight", "subclass", "sampled"))]

for (name in names(weighted_calls)) {
  test_that(paste(name, "has its diagnostics as numbers, and prints them"), {
    data <- common_study()
    fit <- run_call(weighted_calls[[name]], data, subset = quote(-(1:10)))
    found <- fit$diagnostics
    w <- weights(fit)
    arm <- data$d[-(1:10)]
    expect_equal(found$effective_sizes, c(tapply(w, arm, function(w) sum(w)^2 / sum(w^2))))
    expect_equal(found$largest_weight$share, max(w / ave(w, arm, FUN = sum)))
    expect_identical(found$largest_weight$weight, w[found$largest_weight$row - 10])
    expect_equal(abs(found$imbalance$after), max(abs(balance(fit)$after)))
    expect_identical(order(-found$influential$share), 1:5)
    expect_output(print(summary(fit)), "Effective sizes.*Largest weight.*Worst imbalance.*Rows that move the estimate")
  })

  test_that(paste(name, "warns when one outcome decides the answer"), {
    data <- within(common_study(), y[77] <- 2000)
    found <- capture_warnings(run_call(weighted_calls[[name]], data))
    expect_match(found, "A few rows decide the answer: row 77 of the data carries.*extreme or rare outcome", all = FALSE)
  })
}

test_that("the change without a row is close to that of a refit", {
  data <- mixed_study(600)
  weigh <- function(data) effect_weight(y ~ d | x + group, data, inference = "asymptotic")
  top <- weigh(data)$diagnostics$influential
  refits <- vapply(top$row, function(row) coef(weigh(data[-row, ])) - coef(weigh(data)), 0)
  expect_equal(top$change, refits, tolerance = 0.1)
})

test_that("a large weight is named as the cause", {
  data <- transform(mixed_study(), p = 0.5)
  row <- which(data$d == 1)[1]
  data[row, c("p", "y")] <- c(0.004, data$y[row] + 2)
  expect_warning(
    effect_aipw(y ~ d | x, data, learner = learn_glm(), propensity = p, seed = 1),
    paste0("row ", row, " of the data.*a large weight"), class = "semicausal_influence"
  )
})

test_that("a fit saved without diagnostics gets them in its summary", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))$results$effect_match
  expect_equal(summary(saved)$diagnostics, run_call(formula_calls$effect_match)$diagnostics)
  expect_length(grep("Effective sizes", capture.output(summary(saved))), 1)
})
