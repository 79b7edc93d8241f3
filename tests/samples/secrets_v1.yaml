version: 1
wifi_ssid: 'Sample network'
wifi_password: 'not a real password'
fleet_key: 'a sample key that guards nothing'
input_password: 'sample input password'
