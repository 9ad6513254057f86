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
    found <- capture_warnings(fit <- run_call(weighted_calls[[name]], data))
    expect_match(found, "A few rows decide the answer: .*extreme or rare outcome", all = FALSE)
    expect_identical(fit$diagnostics$influential$row[1], 77L)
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
  known <- c("effective_sizes", "largest_weight", "imbalance")
  expect_equal(summary(saved)$diagnostics[known], run_call(formula_calls$effect_match)$diagnostics[known])
  expect_length(grep("Effective sizes", capture.output(summary(saved))), 1)
})

test_that("one cluster can decide the answer", {
  data <- transform(mixed_study(300), id = rep(1:30, 10))
  data <- transform(data, d = id %% 2, y = y + 30 * (id == 7))
  expect_warning(
    fit <- effect_weight(y ~ d | x, data, inference = "asymptotic", cluster = ~id),
    "the cluster of row [0-9]*7 of the data"
  )
  expect_output(print(summary(fit)), "Clusters that move the estimate most")
})

test_that("matching's terms are its matched differences and its reuse of rows", {
  data <- mixed_study(300)
  data[1:2, c("x", "d", "y")] <- list(c(4, 4.001), 1:0, c(121, 120))
  expect_silent(fit <- effect_match(y ~ d | x, data, "ATT", inference = "none"))
  pairs <- semicausal::matches(fit)
  differences <- data$y[pairs$unit] - data$y[pairs$match] - coef(fit)
  top <- subset(fit$diagnostics$influential, arm == 1)
  expect_equal(top$change, -differences[match(top$row, pairs$unit)] / sum(data$d))
  expect_false(any(1:2 %in% fit$diagnostics$influential$row))
})
