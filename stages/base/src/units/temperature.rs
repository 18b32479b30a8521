//! The scales of temperature.

use crate::text::words;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TemperatureScale {
    Celsius,
    Kelvin,
    Fahrenheit,
}

impl TemperatureScale {
    /// Reads `°C`, `degC`, `degrees_Celsius`, `K` and the like.
    pub fn parse(text: &str) -> Option<Self> {
        let letters = words(&text.replace(['°', 'º'], " ")).replace(' ', "");
        let scale = ["degrees", "degree", "deg"].iter().find_map(|word| letters.strip_prefix(word));
        match scale.unwrap_or(&letters) {
            "c" | "celsius" | "celcius" | "centigrade" => Some(Self::Celsius),
            "k" | "kelvin" | "kelvins" => Some(Self::Kelvin),
            "f" | "fahrenheit" => Some(Self::Fahrenheit),
            _ => None,
        }
    }

    pub fn to_celsius(self, temperature: f64) -> f64 {
        match self {
            Self::Celsius => temperature,
            Self::Kelvin => temperature - 273.15,
            Self::Fahrenheit => (temperature - 32.0) / 1.8,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Celsius => "°C",
            Self::Kelvin => "K",
            Self::Fahrenheit => "°F",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::TemperatureScale;

    #[test]
    fn each_spelling_gives_its_degrees_celsius() {
        let spellings =
            [("°C|degC|degrees_Celsius|degrees C|℃|C", 20.0), ("K|degK|Kelvin", 293.15), ("°F|deg_F", 68.0)];
        for (texts, value) in spellings {
            for text in texts.split('|') {
                assert!(
                    (TemperatureScale::parse(text).unwrap().to_celsius(value) - 20.0).abs() < 1e-9,
                    "{text}"
                );
            }
        }
        assert_eq!(TemperatureScale::parse("0.1 degC"), None);
    }
}
