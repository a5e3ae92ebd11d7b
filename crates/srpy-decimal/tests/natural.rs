//! Long arithmetic in base ten agrees with binary, on both sides of each change of algorithm.

use num_bigint::BigUint;
use srpy_decimal::Natural;

/// Runs of nines and zeros provoke carries and wrong estimates.
fn number(seed: &mut u64, len: usize) -> (Natural, BigUint) {
    let mut digits = vec![b'1'];
    while digits.len() < len {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        match *seed >> 61 {
            0 => digits.extend([b'9'; 40]),
            1 => digits.extend([b'0'; 40]),
            _ => digits.extend((*seed >> 30).to_string().bytes()),
        }
    }
    let digits = &digits[digits.len() - len..];
    (Natural::from_digits(digits, &[]), BigUint::parse_bytes(digits, 10).unwrap())
}

#[test]
fn operations_agree_with_binary() {
    let mut seed = 1;
    let short = (1..90).flat_map(|left| (1..90).step_by(3).map(move |right| (left, right)));
    let long = [(2000, 900), (2400, 2400), (9000, 2400), (5000, 4000), (9000, 30), (60_000, 56_000)];
    for (left, right) in short.chain(long) {
        let ((a, x), (b, y)) = (number(&mut seed, left), number(&mut seed, right));
        assert_eq!((Natural::from_binary(&x), a.to_digits()), (a.clone(), x.to_string().into_bytes()));
        assert_eq!(a.plus(&b).to_binary(), &x + &y);
        assert_eq!(a.plus(&b).minus(&b), a);
        assert_eq!(a.times(&b).to_binary(), &x * &y);
        assert_eq!(a.square_root().to_binary(), x.sqrt());
        assert_eq!(a.clone().without_digits(right as i64).to_binary(), &x / BigUint::from(10_u8).pow(right as u32));
        if !b.is_zero() {
            let (quotient, remainder) = a.divided_by(&b);
            assert_eq!((quotient.to_binary(), remainder.to_binary()), (&x / &y, &x % &y));
            let largest_remainder = b.clone().minus(&Natural::ONE);
            assert_eq!(a.times(&b).plus(&largest_remainder).divided_by(&b), (a, largest_remainder));
        }
    }
}
