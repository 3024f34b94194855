version: 1
name: Few landmarks
basis: {name: landmarks, m: 200}
