<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Foreign" guid="foreign">
  <CoSimulation modelIdentifier="Foreign" canHandleVariableCommunicationStepSize="true"/>
  <UnitDefinitions>
    <Unit name="Nm"><BaseUnit kg="1" m="2" s="-2"/><DisplayUnit name="kgfm" factor="0.1"/></Unit>
    <Unit name="ton"><BaseUnit kg="1" factor="1000"/></Unit>
    <Unit name="K"><BaseUnit K="1"/></Unit>
  </UnitDefinitions>
  <TypeDefinitions>
    <SimpleType name="Mode">
      <Enumeration><Item name="off" value="1"/><Item name="Full load" value="5"/></Enumeration>
    </SimpleType>
  </TypeDefinitions>
  <LogCategories><Category name="logAll"/><Category name="logStatusWarning"/></LogCategories>
  <DefaultExperiment stopTime="4" stepSize="1" tolerance="1e-5"/>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input"><Real start="0" unit="Nm"/></ScalarVariable>
    <ScalarVariable name="level" valueReference="1" causality="input" variability="discrete"><Real start="0" unit="K"/></ScalarVariable>
    <ScalarVariable name="torque" valueReference="2" causality="parameter" variability="fixed"><Real start="0" unit="Nm" displayUnit="kgfm"/></ScalarVariable>
    <ScalarVariable name="mass" valueReference="3" causality="parameter" variability="fixed"><Real start="0" unit="ton"/></ScalarVariable>
    <ScalarVariable name="rise" valueReference="4" causality="parameter" variability="fixed"><Real start="0" unit="K" relativeQuantity="true"/></ScalarVariable>
    <ScalarVariable name="end" valueReference="5" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="warn_from" valueReference="6" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="hang_from" valueReference="7" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="echo" valueReference="8" causality="output"><Real unit="K" relativeQuantity="true"/></ScalarVariable>
    <ScalarVariable name="at_entry" valueReference="9" causality="output"><Real unit="ton"/></ScalarVariable>
    <ScalarVariable name="at_start" valueReference="10" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="tolerance" valueReference="11" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="length" valueReference="12" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="clock" valueReference="13" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="calls" valueReference="14" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="interrupt_at" valueReference="15" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="strict" valueReference="0" causality="parameter" variability="fixed"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="silent" valueReference="1" causality="parameter" variability="fixed"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="pending" valueReference="2" causality="parameter" variability="fixed"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="mode" valueReference="0" causality="parameter" variability="fixed"><Enumeration declaredType="Mode" start="1"/></ScalarVariable>
    <ScalarVariable name="file" valueReference="0" causality="parameter" variability="fixed"><String start=""/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="9"/>
      <Unknown index="10"/>
      <Unknown index="11"/>
      <Unknown index="12"/>
      <Unknown index="13"/>
      <Unknown index="14"/>
      <Unknown index="15"/>
    </Outputs>
  </ModelStructure>
</fmiModelDescription>
