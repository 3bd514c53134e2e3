<?xml version='1.0' encoding='UTF-8'?>
<fmiModelDescription fmiVersion="2.0" guid="{67058436-25a9-c8df-d606-272d510fbb71}" modelName="Stored" generationTool="ramair 0.1.0" variableNamingConvention="structured" numberOfEventIndicators="0">
  <CoSimulation modelIdentifier="Stored" canHandleVariableCommunicationStepSize="true" needsExecutionTool="true" canNotUseMemoryManagementFunctions="true"/>
  <LogCategories>
    <Category name="logStatusFatal" description="Failed calls"/>
  </LogCategories>
  <DefaultExperiment startTime="0.0" stopTime="1.0" stepSize="0.01"/>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input" variability="continuous">
      <Real start="1.0" min="0.0"/>
    </ScalarVariable>
    <ScalarVariable name="lag" valueReference="1" causality="output" variability="continuous" initial="calculated">
      <Real/>
    </ScalarVariable>
    <ScalarVariable name="late" valueReference="2" causality="output" variability="continuous" initial="calculated">
      <Real/>
    </ScalarVariable>
    <ScalarVariable name="root" valueReference="3" causality="output" variability="continuous" initial="calculated">
      <Real/>
    </ScalarVariable>
    <ScalarVariable name="level" valueReference="4" causality="output" variability="continuous" initial="calculated">
      <Real/>
    </ScalarVariable>
    <ScalarVariable name="ticks" valueReference="5" causality="output" variability="discrete" initial="calculated">
      <Integer/>
    </ScalarVariable>
    <ScalarVariable name="gain" valueReference="6" causality="parameter" variability="fixed" initial="exact">
      <Real start="2.0"/>
    </ScalarVariable>
    <ScalarVariable name="twice" valueReference="7" causality="calculatedParameter" variability="fixed" initial="calculated">
      <Real/>
    </ScalarVariable>
    <ScalarVariable name="x" valueReference="8" causality="local" variability="continuous" initial="calculated">
      <Real/>
    </ScalarVariable>
    <ScalarVariable name="full" valueReference="9" causality="local" variability="discrete" initial="exact">
      <Boolean start="false"/>
    </ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="10" causality="local" variability="continuous" initial="calculated">
      <Real derivative="9"/>
    </ScalarVariable>
    <ScalarVariable name="der(level)" valueReference="11" causality="local" variability="continuous" initial="calculated">
      <Real derivative="5"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="2" dependencies="9"/>
      <Unknown index="3" dependencies=""/>
      <Unknown index="4" dependencies="1"/>
      <Unknown index="5" dependencies="5"/>
      <Unknown index="6" dependencies=""/>
    </Outputs>
    <Derivatives>
      <Unknown index="12"/>
      <Unknown index="11"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="2"/>
      <Unknown index="3"/>
      <Unknown index="4"/>
      <Unknown index="5"/>
      <Unknown index="6"/>
      <Unknown index="8"/>
      <Unknown index="9"/>
      <Unknown index="11"/>
      <Unknown index="12"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
